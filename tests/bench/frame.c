/* SPDX-License-Identifier: MIT */

/* The frame rows: each renders a picture with rtaccel and with Embree, and compares the two. */

#include "frame.h"

#include "draw.h"

#include "frame.comp.h"
#include "frame.rgen.h"
#include "frame.rmiss.h"
#include "frame_depth.rchit.h"
#include "frame_leaf.rahit.h"
#include "frame_sphere.rchit.h"
#include "frame_sphere.rint.h"
#include "frame_surface.rchit.h"

#define WORKGROUP_SIDE 8

/* Rounding sends a few rays another way, and each bounce of a path magnifies it. */
#define PIXEL_TOLERANCE      0.01f
#define MEAN_TOLERANCE       0.01
#define DIFFERING_SHARE      0.005
#define DIFFERING_PER_BOUNCE 0.004

/* The shaders' storage buffers. */
enum binding {
   PIXELS,
   OBJECTS,
   SPHERES,
   SURFACES,
};

/* As Object in frame_scene.glsl. */
struct shader_object {
   struct rta_vec3 colour;
   uint32_t material;
   VkDeviceAddress attributes, indices;
};
static_assert(sizeof(struct shader_object) == 32, "std430");

const char *const rta_bench_frame_names[RTA_BENCH_FRAMES] = {
   "path-query", "path-pipeline", "path-objects", "path-roulette", "path-bare", "primary",
   "ao",         "shadow",        "foliage",      "spheres",
};

/* In the order of the names. */
static const struct row {
   const char *what;
   struct rta_frame_scene *(*scene)(struct rta_gpu *gpu);
   struct rta_frame frame;
   double target;
   bool query, instances;
} rows[RTA_BENCH_FRAMES] = {
   {"path tracer, ray queries", rta_furnished_hall, {FRAME_PATHS, 256, 5}, 2.3, .query = true},
   {"path tracer, ray pipeline", rta_furnished_hall, {FRAME_PATHS, 256, 5}, 2},
   {"path tracer, a structure for each object",
    rta_furnished_hall,
    {FRAME_PATHS, 256, 5},
    1.8,
    .instances = true},
   {"path tracer, Russian roulette", rta_furnished_hall, {FRAME_PATHS, 256, 32}, 1.5},
   {"path tracer, bare walls", rta_bare_hall, {FRAME_PATHS, 256, 5}, 1.2},
   {"primary rays", rta_furnished_hall, {FRAME_DEPTH, 1024}, 1},
   {"ambient occlusion", rta_furnished_hall, {FRAME_OCCLUSION, 512}, 1.6},
   {"shadows of an area light", rta_furnished_hall, {FRAME_SHADOW, 512}, 1.6},
   {"alpha-tested leaves, any-hit shader", rta_foliage, {FRAME_SUNLIGHT, 256}, 1.3},
   {"spheres, intersection shader", rta_spheres, {FRAME_BOUNCE, 256}, 1.3},
};

static const struct rta_accel *
build_spheres(struct rta_gpu *gpu, const struct rta_frame_scene *scene)
{
   struct rta_bounds *boxes = rta_gpu_alloc(gpu, scene->sphere_count, sizeof(*boxes));

   for (uint32_t i = 0; i < scene->sphere_count; i++)
      boxes[i] = rta_sphere_bounds(scene->spheres[i]);

   const struct rta_geometry geometry = rta_boxes(gpu, RTA_ON_CARD, boxes, scene->sphere_count);
   return rta_accel_wrap(gpu, RTA_ON_CARD,
                         rta_accel_build(gpu, RTA_ON_CARD, RTA_PREFER_FAST_TRACE, &geometry, 1));
}

static const struct rta_accel *
build_objects(struct rta_gpu *gpu, const struct rta_frame_scene *scene, bool instanced)
{
   const uint32_t each = instanced ? 1 : scene->object_count;
   struct rta_geometry geometries[RTA_FRAME_MAX_OBJECTS];
   VkAccelerationStructureInstanceKHR instances[RTA_FRAME_MAX_OBJECTS];
   uint32_t count = 0;

   for (uint32_t i = 0; i < scene->object_count; i++) {
      geometries[i] = rta_triangles(gpu, RTA_ON_CARD, &scene->objects[i].mesh);
      if (scene->alpha_tested)
         geometries[i].vk.flags = 0;
   }
   for (uint32_t i = 0; i < scene->object_count; i += each) {
      const struct rta_accel *bottom =
         rta_accel_build(gpu, RTA_ON_CARD, RTA_PREFER_FAST_TRACE, &geometries[i], each);

      instances[count++] = rta_instance(RTA_ON_CARD, bottom, rta_translation(0, 0, 0));
   }

   const struct rta_geometry top = rta_instances(gpu, RTA_ON_CARD, instances, count);
   return rta_accel_build(gpu, RTA_ON_CARD, RTA_PREFER_FAST_TRACE, &top, 1);
}

/* Each array gets an allocation of its own, as in most programs. */
static const struct rta_mapped_buffer *
upload_objects(struct rta_gpu *gpu, const struct rta_frame_scene *scene)
{
   struct shader_object table[RTA_FRAME_MAX_OBJECTS] = {0};

   for (uint32_t i = 0; i < scene->object_count; i++) {
      const struct rta_frame_object *object = &scene->objects[i];
      const size_t attributes_size = object->mesh.vertex_count * sizeof(*object->attributes);
      const size_t indices_size = object->mesh.triangle_count * sizeof(uint32_t[3]);

      table[i] = (struct shader_object){
         object->colour,
         object->material,
         rta_buffer_upload(gpu, RTA_MEMORY_VRAM, object->attributes, attributes_size)->address,
         rta_buffer_upload(gpu, RTA_MEMORY_VRAM, object->mesh.indices, indices_size)->address,
      };
   }
   return rta_buffer_upload(gpu, RTA_MEMORY_VRAM, table, sizeof(table));
}

static VkDescriptorImageInfo
upload_texture(struct rta_gpu *gpu, const struct rta_frame_scene *scene)
{
   const VkExtent2D extent = {RTA_FRAME_TEXTURE_SIDE, RTA_FRAME_TEXTURE_SIDE};
   const struct rta_image_2d image =
      rta_image_2d_create(gpu, VK_FORMAT_R8G8B8A8_UNORM, extent, 1,
                          VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT);

   rta_image_2d_upload(gpu, &image, 0, scene->texels, sizeof(scene->texels));
   return (VkDescriptorImageInfo){rta_linear_sampler(gpu), image.view, VK_IMAGE_LAYOUT_GENERAL};
}

static struct rta_bindings
upload_scene(struct rta_gpu *gpu, const struct rta_frame_scene *scene, const struct row *row)
{
   const size_t pixels = (size_t)row->frame.side * row->frame.side;
   struct rta_bindings bindings = {.texture = upload_texture(gpu, scene)};

   bindings.scene =
      scene->sphere_count ? build_spheres(gpu, scene) : build_objects(gpu, scene, row->instances);
   bindings.buffers[PIXELS] = rta_buffer_create(gpu, RTA_MEMORY_VRAM, pixels * sizeof(float));
   bindings.buffers[OBJECTS] = upload_objects(gpu, scene);
   bindings.buffers[SURFACES] = rta_buffer_create(gpu, RTA_MEMORY_VRAM, pixels * sizeof(float[8]));
   if (scene->sphere_count) {
      bindings.buffers[SPHERES] = rta_buffer_upload(gpu, RTA_MEMORY_VRAM, scene->spheres,
                                                    scene->sphere_count * sizeof(*scene->spheres));
   }
   return bindings;
}

static const struct rta_pipeline *
create_ray_pipeline(struct rta_gpu *gpu, uint32_t kind)
{
   struct rta_ray_shaders shaders = {RTA_SPIRV(frame_rgen), RTA_SPIRV(frame_rmiss),
                                     RTA_SPIRV(frame_depth_rchit)};

   if (kind == FRAME_PATHS || kind == FRAME_SURFACES)
      shaders.closest_hit = RTA_SPIRV(frame_surface_rchit);
   if (kind == FRAME_SUNLIGHT)
      shaders.any_hit = RTA_SPIRV(frame_leaf_rahit);
   if (kind == FRAME_BOUNCE) {
      shaders.closest_hit = RTA_SPIRV(frame_sphere_rchit);
      shaders.intersection = RTA_SPIRV(frame_sphere_rint);
   }
   return rta_ray_pipeline_with(gpu, &shaders);
}

static struct rta_runner
record_frame(struct rta_gpu *gpu, struct rta_bindings bindings, struct rta_frame frame, bool query)
{
   const struct rta_pipeline *pipeline = query ? rta_compute_pipeline(gpu, RTA_SPIRV(frame_comp))
                                               : create_ray_pipeline(gpu, frame.kind);
   const uint32_t size = query ? frame.side / WORKGROUP_SIDE : frame.side;
   struct rta_recording *recording = rta_recording_begin(gpu);

   bindings.push = &frame;
   bindings.push_size = sizeof(frame);
   rta_cmd_launch(gpu, recording->cmd, pipeline, &bindings, size, size, 1);
   return rta_recording_end(recording);
}

static void
compare_frames(const struct row *row, const float *ours, const float *theirs)
{
   const uint32_t count = row->frame.side * row->frame.side;
   double our_sum = 0, their_sum = 0;
   uint32_t differing = 0;

   for (uint32_t i = 0; i < count; i++) {
      our_sum += ours[i];
      their_sum += theirs[i];
      differing += !(fabsf(ours[i] - theirs[i]) <= PIXEL_TOLERANCE * (theirs[i] + 1));
   }
   if (differing > count * (DIFFERING_SHARE + DIFFERING_PER_BOUNCE * row->frame.bounces) ||
       !(fabs(our_sum / their_sum - 1) < MEAN_TOLERANCE)) {
      rta_fatal("%s: %u of %u pixels differ from Embree's, and the mean is %g against %g",
                row->what, differing, count, our_sum / count, their_sum / count);
   }
}

static void
measure_frame(const struct rta_bench *bench, const struct row *row)
{
   struct rta_gpu *gpu = bench->gpu;
   const struct rta_frame frame = row->frame;
   const struct rta_frame_scene *scene = row->scene(gpu);
   const struct rta_bindings bindings = upload_scene(gpu, scene, row);
   const bool packets = frame.kind == FRAME_DEPTH;
   float *theirs = rta_gpu_alloc(gpu, (size_t)frame.side * frame.side, sizeof(*theirs));
   struct rta_runner runners[2] = {record_frame(gpu, bindings, frame, row->query)};

   if (frame.kind == FRAME_SHADOW || frame.kind == FRAME_OCCLUSION) {
      const struct rta_runner surfaces =
         record_frame(gpu, bindings, (struct rta_frame){FRAME_SURFACES, frame.side}, false);

      surfaces.run(surfaces.data);
   }
   if (bench->peers) {
      runners[1] = rta_frame_peer_runner(rta_frame_peer_create(bench, scene, row->instances), frame,
                                         bindings.buffers[SURFACES]->map, packets, theirs);
   }

   rta_race(bench, runners, RTA_COUNT(runners));
   if (bench->peers)
      compare_frames(row, bindings.buffers[PIXELS]->map, theirs);
   rta_row((struct rta_row){row->what, NULL, RTA_MS, runners[0].seconds * 1e3,
                            packets ? "Embree's 16-ray packets" : "Embree",
                            runners[1].seconds * 1e3, row->target});
}

void
rta_bench_frames(const struct rta_bench *bench)
{
   rta_table("Renderers: the time of a frame");
   for (uint32_t i = 0; i < RTA_BENCH_FRAMES; i++) {
      const uint64_t mark = rta_gpu_mark(bench->gpu);

      if (bench->frames & 1U << i)
         measure_frame(bench, &rows[i]);
      rta_gpu_release_since(bench->gpu, mark);
   }
}
