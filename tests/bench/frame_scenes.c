/* SPDX-License-Identifier: MIT */

/* The scenes of the frame rows. */

#include <string.h>

#include "frame.h"

#define TURN (2 * (float)M_PI)

#define LEAF_COUNT   100000
#define SPHERE_COUNT 100000

typedef struct rta_vec3 vec3;

static struct rta_frame_object *
add_object(struct rta_gpu *gpu, struct rta_frame_scene *scene, uint32_t vertices,
           uint32_t triangles, uint32_t material, vec3 colour)
{
   struct rta_frame_object *object = &scene->objects[scene->object_count++];

   assert(scene->object_count <= RTA_FRAME_MAX_OBJECTS);
   *object = (struct rta_frame_object){
      .mesh = {rta_gpu_alloc(gpu, vertices, sizeof(vec3)),
               rta_gpu_alloc(gpu, triangles, 3 * sizeof(uint32_t))},
      .attributes = rta_gpu_alloc(gpu, vertices, sizeof(*object->attributes)),
      .colour = colour,
      .material = material,
   };
   return object;
}

static void
add_vertex(struct rta_frame_object *object, vec3 position, float u, float v)
{
   object->attributes[object->mesh.vertex_count] = (struct rta_frame_attributes){.u = u, .v = v};
   object->mesh.vertices[object->mesh.vertex_count++] = position;
}

/* Makes two triangles of each cell of a grid, whose vertices are about to be added row by row. */
static void
add_cells(struct rta_mesh *mesh, uint32_t columns, uint32_t rows)
{
   for (uint32_t row = 0; row < rows; row++) {
      for (uint32_t column = 0; column < columns; column++) {
         const uint32_t low = mesh->vertex_count + row * (columns + 1) + column;
         const uint32_t high = low + columns + 1;
         const uint32_t corners[] = {low, low + 1, high + 1, low, high + 1, high};

         memcpy(mesh->indices + (size_t)3 * mesh->triangle_count, corners, sizeof(corners));
         mesh->triangle_count += 2;
      }
   }
}

static void
add_sheet(struct rta_frame_object *object, vec3 corner, vec3 across, vec3 along, uint32_t cells)
{
   add_cells(&object->mesh, cells, cells);
   for (uint32_t row = 0; row <= cells; row++) {
      for (uint32_t column = 0; column <= cells; column++) {
         const vec3 offset =
            rta_add(rta_scale(across, (float)column), rta_scale(along, (float)row));

         add_vertex(object, rta_add(corner, rta_scale(offset, 1 / (float)cells)), (float)column,
                    (float)row);
      }
   }
}

/* Gives each vertex the mean normal of its triangles, weighted by their areas. */
static void
smooth(struct rta_frame_object *object)
{
   const struct rta_mesh *mesh = &object->mesh;

   for (uint32_t i = 0; i < mesh->triangle_count; i++) {
      const vec3 first = rta_corner(mesh, i, 0);
      const vec3 normal =
         rta_cross(rta_sub(rta_corner(mesh, i, 1), first), rta_sub(rta_corner(mesh, i, 2), first));

      for (size_t corner = 0; corner < 3; corner++) {
         vec3 *sum = &object->attributes[mesh->indices[3 * (size_t)i + corner]].normal;

         *sum = rta_add(*sum, normal);
      }
   }
   for (uint32_t i = 0; i < mesh->vertex_count; i++) {
      vec3 *normal = &object->attributes[i].normal;

      *normal = rta_length(*normal) > 0 ? rta_normalize(*normal) : (vec3){0, 1, 0};
   }
}

static void
add_wall(struct rta_gpu *gpu, struct rta_frame_scene *scene, uint32_t material, vec3 colour,
         const vec3 corner_and_sides[3])
{
   const uint32_t cells = material == MATERIAL_LAMP ? 1 : 6;
   struct rta_frame_object *wall =
      add_object(gpu, scene, (cells + 1) * (cells + 1), 2 * cells * cells, material, colour);

   add_sheet(wall, corner_and_sides[0], corner_and_sides[1], corner_and_sides[2], cells);
   smooth(wall);
}

/* A ball, stretched to a height. A tall one is a column, whose ends the floor and ceiling hide. */
static void
add_ball(struct rta_gpu *gpu, struct rta_frame_scene *scene, uint32_t material, vec3 centre,
         float radius, float half_height)
{
   const uint32_t columns = 40, rows = 36;
   struct rta_frame_object *ball = add_object(gpu, scene, (columns + 1) * (rows + 1),
                                              2 * columns * rows, material, (vec3){.9f, .85f, .8f});

   add_cells(&ball->mesh, columns, rows);
   for (uint32_t row = 0; row <= rows; row++) {
      for (uint32_t column = 0; column <= columns; column++) {
         const float longitude = TURN * (float)(column % columns) / (float)columns;
         const float latitude = TURN / 2 * (float)row / (float)rows;
         const vec3 offset = {radius * sinf(latitude) * cosf(longitude),
                              half_height * cosf(latitude),
                              radius * sinf(latitude) * sinf(longitude)};

         add_vertex(ball, rta_add(centre, offset), (float)column / 20, (float)row / 12);
      }
   }
   smooth(ball);
}

static void
add_bunny(struct rta_gpu *gpu, struct rta_frame_scene *scene, uint32_t material,
          VkTransformMatrixKHR placement)
{
   const struct rta_mesh *mesh = rta_bench_bunny();
   struct rta_frame_object *bunny = add_object(gpu, scene, mesh->vertex_count, mesh->triangle_count,
                                               material, (vec3){.95f, .85f, .7f});

   for (const vec3 *vertex = mesh->vertices; vertex < mesh->vertices + mesh->vertex_count; vertex++)
      add_vertex(bunny, rta_transform_point(&placement, *vertex), vertex->x, vertex->y);
   memcpy(bunny->mesh.indices, mesh->indices, 3 * sizeof(uint32_t) * mesh->triangle_count);
   bunny->mesh.triangle_count = mesh->triangle_count;
   smooth(bunny);
}

/* Grainy stripes, and in the alpha channel a pointed leaf that covers two fifths. */
static struct rta_frame_scene *
new_scene(struct rta_gpu *gpu)
{
   struct rta_frame_scene *scene = rta_gpu_alloc(gpu, 1, sizeof(*scene));
   uint64_t seed = 1;

   for (uint32_t y = 0; y < RTA_FRAME_TEXTURE_SIDE; y++) {
      for (uint32_t x = 0; x < RTA_FRAME_TEXTURE_SIDE; x++) {
         const float u = (float)x / RTA_FRAME_TEXTURE_SIDE, v = (float)y / RTA_FRAME_TEXTURE_SIDE;
         uint8_t *texel = scene->texels[y][x];

         for (int channel = 0; channel < 3; channel++)
            texel[channel] = (x / 64 % 2 ? 210 : 160) + rta_random_below(&seed, 40);
         texel[3] = fabsf(u - 0.5f) < 1.2f * v * (1 - v) ? UINT8_MAX : 0;
      }
   }
   return scene;
}

struct rta_frame_scene *
rta_bare_hall(struct rta_gpu *gpu)
{
   const vec3 low = {-5.5f, 0, -9}, x = {11, 0, 0}, y = {0, 4.5f, 0}, z = {0, 0, 18};
   const vec3 white = {.9f, .9f, .9f};
   struct rta_frame_scene *scene = new_scene(gpu);

   add_wall(gpu, scene, MATERIAL_MATTE, white, (vec3[]){low, z, x});
   add_wall(gpu, scene, MATERIAL_MATTE, white, (vec3[]){rta_add(low, y), x, z});
   add_wall(gpu, scene, MATERIAL_MATTE, (vec3){.9f, .5f, .3f}, (vec3[]){low, y, z});
   add_wall(gpu, scene, MATERIAL_MATTE, (vec3){.3f, .5f, .9f}, (vec3[]){rta_add(low, x), z, y});
   add_wall(gpu, scene, MATERIAL_MATTE, white, (vec3[]){low, x, y});
   add_wall(gpu, scene, MATERIAL_MATTE, white, (vec3[]){rta_add(low, z), y, x});
   add_wall(gpu, scene, MATERIAL_LAMP, white,
            (vec3[]){{-LAMP_WIDTH / 2, LAMP_HEIGHT, -LAMP_WIDTH / 2},
                     {LAMP_WIDTH, 0, 0},
                     {0, 0, LAMP_WIDTH}});
   return scene;
}

struct rta_frame_scene *
rta_furnished_hall(struct rta_gpu *gpu)
{
   static const vec3 places[] = {{-1.3f, 1, 3.8f}, {1.7f, 1, 3.2f}, {-2, 1, 0}, {2, 1, -0.6f}};
   struct rta_frame_scene *scene = rta_bare_hall(gpu);

   for (uint32_t i = 0; i < RTA_COUNT(places); i++)
      add_bunny(gpu, scene, i % MATERIAL_LAMP, rta_transform(1, i, places[i]));
   for (uint32_t i = 0; i < 6; i++) {
      const float z = 2.6f * (float)i - 7;

      for (int side = -1; side <= 1; side += 2) {
         add_ball(gpu, scene, MATERIAL_MATTE, (vec3){3.9f * (float)side, 2.25f, z}, 0.4f, 3);
         add_ball(gpu, scene, i % MATERIAL_LAMP, (vec3){2.2f * (float)side, 3.1f, z}, 0.4f, 0.4f);
      }
   }
   return scene;
}

static vec3
random_direction(uint64_t *seed)
{
   return rta_normalize(rta_random_point(seed, RTA_UNIT_BOUNDS));
}

struct rta_frame_scene *
rta_foliage(struct rta_gpu *gpu)
{
   const uint32_t crown_size = LEAF_COUNT / 20;
   const float leaf_side = 0.15f;
   struct rta_frame_scene *scene = new_scene(gpu);
   struct rta_frame_object *leaves =
      add_object(gpu, scene, 4 * LEAF_COUNT, 2 * LEAF_COUNT, MATERIAL_MATTE, (vec3){0, 1, 0});
   uint64_t seed = 2;
   vec3 crown = {0};

   for (uint32_t i = 0; i < LEAF_COUNT; i++) {
      if (i % crown_size == 0)
         crown = rta_random_point(&seed, (struct rta_bounds){{-5, 0, -8}, {5, 3.5f, 2}});

      const float reach = 1.7f * cbrtf(rta_random_float(&seed, 0, 1));
      const vec3 corner = rta_add(crown, rta_scale(random_direction(&seed), reach));
      const vec3 across = random_direction(&seed);
      const vec3 along = rta_normalize(rta_cross(across, random_direction(&seed)));

      add_sheet(leaves, corner, rta_scale(across, leaf_side), rta_scale(along, leaf_side), 1);
   }
   scene->alpha_tested = true;
   return scene;
}

struct rta_frame_scene *
rta_spheres(struct rta_gpu *gpu)
{
   struct rta_frame_scene *scene = new_scene(gpu);
   uint64_t seed = 3;

   scene->spheres = rta_gpu_alloc(gpu, SPHERE_COUNT, sizeof(*scene->spheres));
   scene->sphere_count = SPHERE_COUNT;
   for (uint32_t i = 0; i < SPHERE_COUNT; i++) {
      scene->spheres[i].centre =
         rta_random_point(&seed, (struct rta_bounds){{-8, -6, -11}, {8, 9, 5}});
      scene->spheres[i].radius = rta_random_float(&seed, 0.04f, 0.12f);
   }
   return scene;
}

struct rta_bounds
rta_sphere_bounds(struct rta_sphere sphere)
{
   const vec3 reach = {sphere.radius, sphere.radius, sphere.radius};

   return (struct rta_bounds){rta_sub(sphere.centre, reach), rta_add(sphere.centre, reach)};
}
