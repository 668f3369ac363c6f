/* SPDX-License-Identifier: MIT */

/*
 * Deserializing, then tracing and updating what came of it. An input describes a small scene and
 * patches to its geometry, its two blobs and its rays. Most patched blobs are then given the right
 * checksums, as a forger would.
 */

#include <stdlib.h>

#include "bvh/inspect.h"
#include "simd/level.h"
#include "bvh_rig.h"
#include "fuzz.h"

#define RAYS          40
#define MAX_INSTANCES 40

enum target {
   BOTTOM_BLOB,
   TOP_BLOB,
   BOTTOM_INPUT,
   TOP_INPUT,
   RAY_INPUT,
   TARGET_COUNT,
};

struct patch {
   uint8_t target;
   uint8_t length;
   uint16_t offset; /* from the end if it is odd, which is where the nodes are */
   uint8_t bytes[4];
};

struct input {
   uint8_t shape;
   uint8_t size;
   uint8_t flags;
   uint8_t instance_count;
   uint8_t honest; /* 1 leaves the checksums alone */
   uint8_t path;
   uint8_t page_shift;
   uint8_t seed;
   struct patch patches[];
};

struct run {
   const struct input *input;
   size_t patch_count;
};

static void
apply_patches(const struct run *run, enum target target, void *data, uint64_t size)
{
   for (size_t i = 0; i < run->patch_count && size >= sizeof(run->input->patches->bytes); i++) {
      const struct patch *patch = &run->input->patches[i];
      const size_t length = 1 + patch->length % sizeof(patch->bytes);
      const size_t offset = patch->offset / 2 % (size - length + 1);

      if (patch->target % TARGET_COUNT == target)
         memcpy((uint8_t *)data + (patch->offset % 2 ? size - length - offset : offset),
                patch->bytes, length);
   }
}

static struct rta_span
restore_patched(const struct run *run, enum target target, struct rta_span structure,
                uint64_t handle)
{
   const struct rta_span blob = serialize(structure);
   const struct rta_span dst = allocate(structure.size);
   const struct rta_blob_header *header = blob.data;
   struct rta_bvh_stats stats;
   struct rta_bvh_fault fault;

   for (uint64_t i = 0; i < header->handle_count; i++)
      ((uint64_t *)(header + 1))[i] = handle;
   apply_patches(run, target, blob.data, blob.size);
   if (run->input->honest != 1 && rta_bvh_check_blob_header(header) == RTA_AS_OK &&
       header->blob_size <= blob.size)
      forge_checksums(blob);

   const bool valid = rta_bvh_verify_blob(blob.data, blob.size, &stats, &fault);
   if (try_deserialize(blob, dst) == RTA_AS_OK)
      return dst;

   /* Whatever is refused must fail verification too, and leave an empty structure. */
   if (valid || !rta_bvh_verify_structure(dst.data, dst.size, &stats, &fault) || stats.active_count)
      abort();
   return dst;
}

static bool
accept_odd(const struct hit *candidate, void *data)
{
   return candidate->u[RTA_QUERY_PRIMITIVE_INDEX] % 2;
}

static void
trace_rays(const struct run *run, struct rta_span top)
{
   const uint32_t shift = run->input->page_shift % 13;
   struct tracing tracing = {
      .page_size = shift < 6 ? 0 : 1U << shift,
      .max_polls = 2,
      .max_candidates = 6,
      .accept = run->input->seed % 4 ? NULL : accept_odd,
   };
   struct ray rays[RAYS];
   struct hit hits[RAYS];

   /* Half of the inputs have rays that run side by side, and so go as a bundle. */
   for (int i = 0; i < RAYS; i++) {
      rays[i] = random_ray(1);
      for (int axis = 0; axis < 3 && i && run->input->seed / 4 % 2; axis++) {
         rays[i].origin[axis] = rays[0].origin[axis] + rays[i].origin[axis] / 8;
         rays[i].direction[axis] = rays[0].direction[axis];
      }
   }
   apply_patches(run, RAY_INPUT, rays, sizeof(rays));
   trace_with(&tracing, ADDRESS(top.data), rays, hits, RAYS);
}

static struct rta_as_geometry
make_geometry(const struct run *run, enum rta_as_kind kind)
{
   const uint32_t size = run->input->size;
   struct rta_as_geometry geometry = kind == RTA_AS_AABBS    ? scattered_boxes(size / 2, 0.5f)
                                     : run->input->shape & 2 ? soup(size, 0.5f)
                                                             : ball(2 + size / 24);
   const uint64_t elements = kind == RTA_AS_AABBS ? geometry.range.count : geometry.max_vertex + 1;

   geometry.flags = run->input->shape & 4 ? RTA_GEOMETRY_OPAQUE : 0;
   apply_patches(run, BOTTOM_INPUT, (void *)(uintptr_t)geometry.data, elements * geometry.stride);
   return geometry;
}

static struct rta_as_geometry
make_instances(const struct run *run, struct rta_span bottom)
{
   const uint32_t count = run->input->instance_count % MAX_INSTANCES;
   struct rta_source_instance list[MAX_INSTANCES];

   for (uint32_t i = 0; i < count; i++)
      list[i] = place(bottom, random_in(-2, 2), random_in(-2, 2), random_in(-2, 2));
   apply_patches(run, TOP_INPUT, list, count * sizeof(*list));
   for (uint32_t i = 0; i < count; i++)
      list[i].reference = list[i].reference == ADDRESS(bottom.data) ? list[i].reference : 0;
   return instances(list, count);
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
   if (size < sizeof(struct input))
      return 0;

   const struct run run = {duplicate(data, size),
                           (size - sizeof(struct input)) / sizeof(struct patch)};
   const enum rta_as_kind kind = run.input->shape & 1 ? RTA_AS_AABBS : RTA_AS_TRIANGLES;
   const uint32_t flags = run.input->flags & (RTA_BUILD_ALLOW_UPDATE | RTA_BUILD_FAST_BUILD);

   seed_random(run.input->seed);
   rta_simd_limit(run.input->path % RTA_SIMD_LEVEL_COUNT);

   /* build() verifies its result, whatever numbers the patches have put in the geometry. */
   const struct rta_as_geometry geometries[] = {make_geometry(&run, kind),
                                                make_geometry(&run, kind)};
   const uint32_t count = run.input->shape & 8 ? 2 : 1;
   const struct rta_span built = build(kind, flags, geometries, count);
   const struct rta_as_geometry list = make_instances(&run, built);

   const struct rta_span bottom = restore_patched(&run, BOTTOM_BLOB, built, 0);
   const struct rta_span top = restore_patched(
      &run, TOP_BLOB, build(RTA_AS_INSTANCES, flags, &list, 1), ADDRESS(bottom.data));
   trace_rays(&run, top);

   if (flags & RTA_BUILD_ALLOW_UPDATE) {
      try_build(&(struct rta_as_build){kind, RTA_BUILD_UPDATE, count}, geometries, bottom, bottom);
      trace_rays(&run, top);
      try_build(&(struct rta_as_build){RTA_AS_INSTANCES, RTA_BUILD_UPDATE, 1}, &list, top, top);
   }
   try_copy(top, allocate(top.size));
   return release_all(NULL);
}

size_t
rta_fuzz_generate(unsigned seed, uint8_t data[RTA_FUZZ_MAX_SIZE])
{
   const size_t size = sizeof(struct input) + rand_r(&seed) % 24 * sizeof(struct patch);

   for (size_t i = 0; i < size; i++)
      data[i] = rand_r(&seed);
   return size;
}
