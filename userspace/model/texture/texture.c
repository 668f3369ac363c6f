/* SPDX-License-Identifier: MIT */

/* The texture unit's front: splits a wave by descriptor, checks each, and runs the operation. */

#include <string.h>

#include "util/bitscan.h"

#include "unit.h"

#define SAMPLER_FLAGS                                                                              \
   (RTA_SAMPLER_MAG_LINEAR | RTA_SAMPLER_MIN_LINEAR | RTA_SAMPLER_MIP_LINEAR |                     \
    RTA_SAMPLER_UNNORMALIZED)

static const union rta_lanes zeros;

static bool
is_uniform(const struct rta_texture_request *request, unsigned input)
{
   return !request->inputs[input] || request->uniform >> input & 1;
}

static uint32_t
input_value(const struct rta_texture_request *request, unsigned input, unsigned lane)
{
   if (!request->inputs[input])
      return 0;
   return request->inputs[input][is_uniform(request, input) ? 0 : lane];
}

static uint64_t
input_address(const struct rta_texture_request *request, unsigned input, unsigned lane)
{
   return input_value(request, input, lane) | (uint64_t)input_value(request, input + 1, lane) << 32;
}

/* Those of the lanes that have the same descriptors as the first. */
static uint64_t
lanes_alike(const struct rta_texture_request *request, uint64_t lanes)
{
   const unsigned first = __builtin_ctzll(lanes);

   for (unsigned input = 0; input < RTA_TEXTURE_IN_COORD; input++) {
      const uint32_t *values = request->inputs[input];

      if (is_uniform(request, input))
         continue;
      u_foreach_bit64(lane, lanes) {
         if (values[lane] != values[first])
            lanes &= ~(1ULL << lane);
      }
   }
   return lanes;
}

static void
pack_inputs(const struct rta_texture_request *request, uint64_t lanes, struct rta_batch *batch,
            union rta_lanes storage[RTA_TEXTURE_INPUT_COUNT])
{
   for (unsigned input = RTA_TEXTURE_IN_COORD; input < RTA_TEXTURE_INPUT_COUNT; input++) {
      const uint32_t *values = request->inputs[input];
      uint32_t *packed = storage[input].u;

      batch->in[input] = values ? &storage[input] : &zeros;
      if (!values)
         continue;

      if (is_uniform(request, input)) {
         for (uint32_t i = 0, value = *values; i < RTA_TEXTURE_LANES; i++)
            packed[i] = value;
      } else if (lanes == UINT64_MAX) {
         memcpy(packed, values, sizeof(storage[input]));
      } else {
         u_foreach_bit64(lane, lanes)
            *packed++ = values[lane];
      }
   }
}

static void
unpack_results(const struct rta_texture_request *request, uint64_t lanes,
               const struct rta_texels *results)
{
   for (unsigned c = 0; c < 4; c++) {
      const uint32_t *packed = results->c[c].u;

      if (!request->results[c])
         continue;
      if (lanes == UINT64_MAX) {
         memcpy(request->results[c], packed, sizeof(results->c[c]));
      } else {
         u_foreach_bit64(lane, lanes)
            request->results[c][lane] = *packed++;
      }
   }
}

static bool
image_is_valid(const struct rta_image_descriptor *image, enum rta_texture_op op)
{
   const bool writes = op == RTA_TEXTURE_STORE || op == RTA_TEXTURE_ADDRESS;

   if (image->type > RTA_IMAGE_CUBE || image->pad || !rta_format_is_valid(&image->format) ||
       (writes && rta_format_is_compressed(&image->format)))
      return false;
   if (!image->width || image->width > RTA_MAX_IMAGE_WIDTH || !image->height || !image->depth ||
       !image->layers || !image->levels || image->levels > RTA_MAX_IMAGE_LEVELS)
      return false;
   if (image->type == RTA_IMAGE_CUBE &&
       (image->width != image->height || image->layers % RTA_CUBE_FACES))
      return false;

   for (unsigned c = 0; c < 4; c++) {
      if (image->swizzle[c] > RTA_SWIZZLE_ONE)
         return false;
   }
   return true;
}

static bool
sampler_is_valid(const struct rta_sampler_descriptor *sampler)
{
   for (unsigned axis = 0; axis < 3; axis++) {
      if (sampler->wrap[axis] > RTA_WRAP_MIRRORED_EDGE)
         return false;
   }
   return !(sampler->flags & ~SAMPLER_FLAGS) && sampler->anisotropy <= RTA_MAX_ANISOTROPY &&
          memcmp(sampler->pad, &zeros, sizeof(sampler->pad)) == 0;
}

static bool
refuse(struct rta_core *core, uint64_t address)
{
   rta_core_fault(core, RTA_FAULT_SHADER, address);
   return false;
}

static bool
load_descriptors(const struct rta_texture_request *request, unsigned lane, struct rta_batch *batch)
{
   const uint64_t image_address = input_address(request, RTA_TEXTURE_IN_IMAGE, lane);
   const uint64_t sampler_address = input_address(request, RTA_TEXTURE_IN_SAMPLER, lane);
   struct rta_image_descriptor *image = &batch->image;

   if (!rta_core_read(batch->core, image_address, image, sizeof(*image)))
      return false;
   if (image->type == RTA_IMAGE_NULL)
      return true;
   if (!image_is_valid(image, request->op))
      return refuse(batch->core, image_address);

   rta_image_layout(&image->format, (uint32_t[]){image->width, image->height, image->depth},
                    image->levels, batch->levels);
   if (request->op < RTA_TEXTURE_SAMPLE_LOD)
      return true;

   if (!rta_core_read(batch->core, sampler_address, &batch->sampler, sizeof(batch->sampler)))
      return false;
   return sampler_is_valid(&batch->sampler) || refuse(batch->core, sampler_address);
}

static void
read_positions(const struct rta_batch *batch, struct rta_positions *at)
{
   for (unsigned axis = 0; axis < 3; axis++) {
      for (uint32_t i = 0; i < batch->count; i++)
         at->coord[axis].u[i] = batch->in[RTA_TEXTURE_IN_COORD + axis]->u[i] +
                                batch->in[RTA_TEXTURE_IN_OFFSET + axis]->u[i];
   }
   at->layer = *batch->in[RTA_TEXTURE_IN_LAYER];
   at->level = *batch->in[RTA_TEXTURE_IN_LOD];
}

static void
query(const struct rta_batch *batch, enum rta_texture_op op, struct rta_texels *results)
{
   const struct rta_image_descriptor *image = &batch->image;

   for (uint32_t i = 0; i < batch->count; i++) {
      const uint32_t level = batch->in[RTA_TEXTURE_IN_LOD]->u[i];

      if (op == RTA_TEXTURE_LEVELS) {
         results->c[0].u[i] = image->levels;
      } else if (level < image->levels) {
         for (unsigned axis = 0; axis < 3; axis++)
            results->c[axis].u[i] = batch->levels[level].extent[axis];
         results->c[3].u[i] = image->layers / (image->type == RTA_IMAGE_CUBE ? RTA_CUBE_FACES : 1);
      }
   }
}

static void
locate(const struct rta_batch *batch, const struct rta_positions *at, struct rta_texels *results)
{
   uint64_t addresses[RTA_TEXTURE_LANES];

   rta_texels_locate(batch, at, addresses);
   for (uint32_t i = 0; i < batch->count; i++) {
      results->c[0].u[i] = (uint32_t)addresses[i];
      results->c[1].u[i] = addresses[i] >> 32;
   }
}

/* The results are zero on entry. */
static bool
run(struct rta_batch *batch, enum rta_texture_op op, struct rta_texels *results)
{
   struct rta_positions at;
   struct rta_texels texels;

   switch (op) {
   case RTA_TEXTURE_LOAD:
      read_positions(batch, &at);
      if (!rta_texels_read(batch, &at, &texels))
         return false;
      rta_texels_complete(batch, &texels, results);
      return true;
   case RTA_TEXTURE_STORE:
      read_positions(batch, &at);
      return rta_texels_write(batch, &at, &batch->in[RTA_TEXTURE_IN_DATA]);
   case RTA_TEXTURE_ADDRESS:
      read_positions(batch, &at);
      locate(batch, &at, results);
      return true;
   case RTA_TEXTURE_SIZE:
   case RTA_TEXTURE_LEVELS:
      query(batch, op, results);
      return true;
   default:
      return rta_sample(batch, op, results);
   }
}

bool
rta_texture_execute(struct rta_core *core, const struct rta_texture_request *request)
{
   union rta_lanes storage[RTA_TEXTURE_INPUT_COUNT];
   struct rta_batch batch;

   if (request->op >= RTA_TEXTURE_OP_COUNT)
      return refuse(core, 0);

   batch.core = core;
   batch.compare = request->inputs[RTA_TEXTURE_IN_REFERENCE];
   batch.extent = (struct rta_extent){0};

   for (uint64_t left = request->mask, lanes; left; left &= ~lanes) {
      struct rta_texels results = {0};

      lanes = lanes_alike(request, left);
      batch.count = __builtin_popcountll(lanes);
      if (!load_descriptors(request, __builtin_ctzll(lanes), &batch))
         return false;

      if (batch.image.type != RTA_IMAGE_NULL) {
         pack_inputs(request, lanes, &batch, storage);
         if (!run(&batch, request->op, &results))
            return false;
      }
      unpack_results(request, lanes, &results);
   }
   return true;
}
