/* SPDX-License-Identifier: MIT */

#include "reference_tracer.h"

#include <stdlib.h>

#define RAYS 192

/* In units of the scene's radius: single precision, with room for instance transforms. */
#define TOLERANCE 2e-5

struct vec {
   double x, y, z;
};

struct facet {
   struct vec origin, u, v;
   struct rta_test_hit id;
   bool of_box, ghost;
};

struct rta_reference {
   struct rta_gpu *gpu;
   struct facet *facets;
   uint32_t count, solid_count;
   struct rta_bounds bounds;
   const struct rta_mapped_buffer *boxes;
};

struct crossing {
   double t, u, v;
   double inside; /* how far the ray passes inside the nearest edge; negative outside */
   double slack;  /* how far rounding can move t */
};

static struct vec
widen(struct rta_vec3 a)
{
   return (struct vec){a.x, a.y, a.z};
}

static struct vec
sub(struct vec a, struct vec b)
{
   return (struct vec){a.x - b.x, a.y - b.y, a.z - b.z};
}

static double
dot(struct vec a, struct vec b)
{
   return a.x * b.x + a.y * b.y + a.z * b.z;
}

static struct vec
cross(struct vec a, struct vec b)
{
   return (struct vec){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

static void
destroy_world(struct rta_gpu *gpu, void *object)
{
   free(((struct rta_reference *)object)->facets);
}

struct rta_reference *
rta_reference_create(struct rta_gpu *gpu)
{
   struct rta_reference *world = rta_gpu_object(gpu, sizeof(*world), destroy_world);

   world->gpu = gpu;
   world->bounds = RTA_UNIT_BOUNDS;
   return world;
}

static void
add_facets(struct rta_reference *world, const struct rta_mesh *mesh,
           struct rta_reference_place place, struct facet facet)
{
   world->facets = rta_resize(world->facets, world->count + mesh->triangle_count, sizeof(facet));
   facet.id.instance = place.instance;
   facet.id.custom_index = place.custom_index;
   facet.id.geometry = place.geometry;
   facet.id.opaque = !place.transparent && !facet.of_box;

   for (uint32_t i = 0; i < mesh->triangle_count; i++) {
      struct vec corners[3];

      for (uint32_t j = 0; j < 3; j++) {
         struct rta_vec3 corner = rta_corner(mesh, i, j);

         if (place.transform)
            corner = rta_transform_point(place.transform, corner);
         rta_bounds_add(&world->bounds, corner);
         corners[j] = widen(corner);
      }
      if (isnan(corners[0].x + corners[1].x + corners[2].x))
         continue;
      facet.origin = corners[0];
      facet.u = sub(corners[1], corners[0]);
      facet.v = sub(corners[2], corners[0]);
      if (!facet.of_box)
         facet.id.primitive = i;
      world->facets[world->count++] = facet;
      world->solid_count += !facet.ghost;
   }
}

void
rta_reference_add_mesh(struct rta_reference *world, const struct rta_mesh *mesh,
                       struct rta_reference_place place)
{
   add_facets(world, mesh, place, (struct facet){0});
}

void
rta_reference_add_ghost(struct rta_reference *world, const struct rta_mesh *mesh)
{
   add_facets(world, mesh, (struct rta_reference_place){0}, (struct facet){.ghost = true});
}

/* Rays start outside the scene, so they enter a box where they first cross one of its faces. */
void
rta_reference_add_boxes(struct rta_reference *world, const struct rta_mapped_buffer *all_boxes,
                        uint32_t count, struct rta_reference_place place)
{
   uint32_t indices[] = {0, 1, 2, 3, 2, 1, 4, 5, 6, 7, 6, 5, 0, 1, 4, 5, 4, 1,
                         2, 3, 6, 7, 6, 3, 0, 2, 4, 6, 4, 2, 1, 3, 5, 7, 5, 3};
   struct rta_vec3 corners[8];
   const struct rta_mesh faces = {corners, indices, 8, 12};

   world->boxes = all_boxes;
   for (uint32_t i = 0; i < count; i++) {
      const struct rta_bounds box = ((struct rta_bounds *)all_boxes->map)[place.custom_index + i];

      if (isnan(box.min.x))
         continue;
      for (uint32_t j = 0; j < 8; j++)
         corners[j] = rta_bounds_corner(box, j);
      add_facets(world, &faces, place, (struct facet){.id.primitive = i, .of_box = true});
   }
}

/* False if the ray misses by far, or is parallel to the facet. */
static bool
cross_facet(const struct facet *facet, const struct rta_test_ray *ray, struct crossing *crossing)
{
   struct vec direction = widen(ray->direction), from = sub(widen(ray->origin), facet->origin);
   struct vec across_v = cross(direction, facet->v);
   double area = dot(facet->u, across_v), u = dot(from, across_v) / area;

   if (!(u > -1 && u < 2))
      return false;

   struct vec across_u = cross(direction, facet->u), across_w = sub(across_v, across_u);
   struct vec normal = cross(facet->u, facet->v);
   double v = -dot(from, across_u) / area;

   /* A barycentric weight times the height over that edge, as the ray sees them. */
   double inside = fmin(fmin(u / sqrt(dot(across_v, across_v)), v / sqrt(dot(across_u, across_u))),
                        (1 - u - v) / sqrt(dot(across_w, across_w)));
   *crossing = (struct crossing){
      .t = dot(from, normal) / area,
      .u = u,
      .v = v,
      .inside = inside * fabs(area),
      .slack = sqrt(dot(normal, normal)) / fabs(area),
   };
   return true;
}

static bool
same_primitive(const struct rta_test_hit *a, const struct rta_test_hit *b)
{
   return a->primitive == b->primitive && a->geometry == b->geometry &&
          a->instance == b->instance && a->custom_index == b->custom_index;
}

static void
check_ray(const struct rta_reference *world, const struct rta_test_ray *ray,
          const struct rta_test_hit *hit)
{
   double tolerance = TOLERANCE * rta_bounds_radius(world->bounds);
   bool missed = hit->primitive == RTA_MISS, explained = missed;

   for (const struct facet *facet = world->facets; facet < world->facets + world->count; facet++) {
      struct crossing at;

      if (facet->ghost || !cross_facet(facet, ray, &at) || at.inside < -tolerance)
         continue;

      double slack = tolerance * at.slack;
      if (at.inside > tolerance && (missed || hit->t > at.t + slack)) {
         rta_fatal("a ray passes through instance %u, geometry %u, primitive %u at %g, but %s",
                   facet->id.instance, facet->id.geometry, facet->id.primitive, at.t,
                   missed ? "misses" : "hits something further on");
      }
      if (!same_primitive(hit, &facet->id) || fabs(hit->t - at.t) > slack)
         continue;
      explained = true;
      assert_int_equal(hit->opaque, facet->id.opaque);
      if (!facet->of_box && at.inside > 100 * tolerance)
         assert_true(fabs(hit->u - at.u) < 0.02 && fabs(hit->v - at.v) < 0.02);
   }
   if (!explained) {
      rta_fatal("a ray hits instance %u (custom index %u), geometry %u, primitive %u at %g, where "
                "there is no such thing",
                hit->instance, hit->custom_index, hit->geometry, hit->primitive, hit->t);
   }
}

/* From outside the scene: two in three at a primitive, and the rest at a random point. */
static struct rta_test_ray
aim_ray(const struct rta_reference *world, uint64_t *seed, uint32_t index)
{
   struct rta_vec3 target = rta_random_point(seed, world->bounds);
   struct rta_vec3 direction = rta_normalize(rta_random_point(seed, RTA_UNIT_BOUNDS));

   if (world->count && index % 3) {
      const struct facet *f = &world->facets[rta_random_below(seed, world->count)];

      target = (struct rta_vec3){
         (float)(f->origin.x + 0.2 * f->u.x + 0.5 * f->v.x),
         (float)(f->origin.y + 0.2 * f->u.y + 0.5 * f->v.y),
         (float)(f->origin.z + 0.2 * f->u.z + 0.5 * f->v.z),
      };
   }
   return (struct rta_test_ray){
      .origin = rta_sub(target, rta_scale(direction, 2.1f * rta_bounds_radius(world->bounds))),
      .direction = direction,
      .t_max = 1e30f,
   };
}

void
rta_reference_check(struct rta_reference *world, const struct rta_accel *top)
{
   struct rta_test_ray rays[RAYS];
   uint64_t seed = world->count;
   uint32_t hit_count = 0;

   for (uint32_t i = 0; i < RAYS; i++)
      rays[i] = aim_ray(world, &seed, i);

   struct rta_test_hit *hits = rta_trace_boxes(world->gpu, top, world->boxes, rays, RAYS);
   for (uint32_t i = 0; i < RAYS; i++) {
      check_ray(world, &rays[i], &hits[i]);
      hit_count += hits[i].primitive != RTA_MISS;
   }
   assert_true(!world->solid_count || hit_count >= RAYS / 8);
}

void
rta_expect_mesh(struct rta_gpu *gpu, const struct rta_accel *bottom, const struct rta_mesh *mesh)
{
   uint64_t mark = rta_gpu_mark(gpu);
   struct rta_reference *world = rta_reference_create(gpu);

   rta_reference_add_mesh(world, mesh, (struct rta_reference_place){0});
   rta_reference_check(world, rta_accel_wrap(gpu, RTA_ON_CARD, bottom));
   rta_gpu_release_since(gpu, mark);
}

void
rta_expect_empty(struct rta_gpu *gpu, const struct rta_accel *accel)
{
   uint64_t mark = rta_gpu_mark(gpu);

   rta_reference_check(rta_reference_create(gpu), accel->type == RTA_TOP_LEVEL
                                                     ? accel
                                                     : rta_accel_wrap(gpu, RTA_ON_CARD, accel));
   rta_gpu_release_since(gpu, mark);
}

struct rta_accel *
rta_mesh_accel(struct rta_gpu *gpu, enum rta_side side, VkBuildAccelerationStructureFlagsKHR flags,
               const struct rta_mesh *mesh)
{
   const struct rta_geometry geometry = rta_triangles(gpu, side, mesh);

   return rta_accel_build(gpu, side, flags, &geometry, 1);
}

void
rta_assert_blobs_equal(struct rta_vk_blob a, struct rta_vk_blob b)
{
   const uint8_t *x = (void *)a.header, *y = (void *)b.header;

   assert_int_equal(a.size, b.size);
   if (!memcmp(x, y, a.size))
      return;
   for (size_t i = 0;; i++) {
      if (x[i] != y[i])
         rta_fatal("the blobs differ at byte %zu of %zu", i, (size_t)a.size);
   }
}
