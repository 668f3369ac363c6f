/* SPDX-License-Identifier: MIT */

/* The texture unit's front: splits a wave by descriptor, checks each, and runs the operation. */

#include <string.h>

#include "simd/scalar.h"
#include "util/bitscan.h"

#include "unit.h"

#define SAMPLER_FLAGS                                                                              \
   (RTA_SAMPLER_MAG_LINEAR | RTA_SAMPLER_MIN_LINEAR | RTA_SAMPLER_MIP_LINEAR |                     \
    RTA_SAMPLER_UNNORMALIZED)

static const union rta_channel zeros;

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
pack_inputs(const struct rta_texture_request *request, uint64_t lanes,
            struct rta_texture_access *access, union rta_channel storage[RTA_TEXTURE_INPUT_COUNT])
{
   for (unsigned input = RTA_TEXTURE_IN_COORD; input < RTA_TEXTURE_INPUT_COUNT; input++) {
      const uint32_t *values = request->inputs[input];
      uint32_t *packed = storage[input].u;

      access->in[input] = values ? &storage[input] : &zeros;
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
          sampler->reduction <= RTA_REDUCTION_MAX &&
          memcmp(sampler->pad, &zeros, sizeof(sampler->pad)) == 0;
}

static bool
refuse(struct rta_core *core, uint64_t address)
{
   rta_core_fault(core, RTA_FAULT_SHADER, address);
   return false;
}

static bool
load_descriptors(const struct rta_texture_request *request, unsigned lane,
                 struct rta_texture_access *access)
{
   const uint64_t image_address = input_address(request, RTA_TEXTURE_IN_IMAGE, lane);
   const uint64_t sampler_address = input_address(request, RTA_TEXTURE_IN_SAMPLER, lane);
   struct rta_image_descriptor *image = &access->image;

   if (!rta_core_read(access->core, image_address, image, sizeof(*image)))
      return false;
   if (image->type == RTA_IMAGE_NULL)
      return true;
   if (!image_is_valid(image, request->op))
      return refuse(access->core, image_address);

   rta_image_layout(&image->format, (uint32_t[]){image->width, image->height, image->depth},
                    image->levels, access->levels);
   if (request->op < RTA_TEXTURE_SAMPLE_LOD)
      return true;

   if (!rta_core_read(access->core, sampler_address, &access->sampler, sizeof(access->sampler)))
      return false;
   return sampler_is_valid(&access->sampler) || refuse(access->core, sampler_address);
}

static void
read_positions(const struct rta_texture_access *access, struct rta_positions *at)
{
   for (unsigned axis = 0; axis < 3; axis++) {
      for (uint32_t i = 0; i < access->count; i++)
         at->coord[axis].u[i] = access->in[RTA_TEXTURE_IN_COORD + axis]->u[i] +
                                access->in[RTA_TEXTURE_IN_OFFSET + axis]->u[i];
   }
   at->layer = *access->in[RTA_TEXTURE_IN_LAYER];
   at->level = *access->in[RTA_TEXTURE_IN_LOD];
}

static void
query(const struct rta_texture_access *access, enum rta_texture_op op, struct rta_texels *results)
{
   const struct rta_image_descriptor *image = &access->image;

   for (uint32_t i = 0; i < access->count; i++) {
      const uint32_t level = access->in[RTA_TEXTURE_IN_LOD]->u[i];

      if (op == RTA_TEXTURE_LEVELS) {
         results->c[0].u[i] = image->levels;
      } else if (level < image->levels) {
         for (unsigned axis = 0; axis < 3; axis++)
            results->c[axis].u[i] = access->levels[level].extent[axis];
         results->c[3].u[i] = image->layers / (image->type == RTA_IMAGE_CUBE ? RTA_CUBE_FACES : 1);
      }
   }
}

static void
locate(const struct rta_texture_access *access, const struct rta_positions *at,
       struct rta_texels *results)
{
   uint64_t addresses[RTA_TEXTURE_LANES];

   rta_texels_locate(access, at, addresses);
   for (uint32_t i = 0; i < access->count; i++) {
      results->c[0].u[i] = (uint32_t)addresses[i];
      results->c[1].u[i] = addresses[i] >> 32;
   }
}

/* The results are zero on entry. */
static bool
run(struct rta_texture_access *access, enum rta_texture_op op, struct rta_texels *results)
{
   struct rta_positions at;
   struct rta_texels texels;

   switch (op) {
   case RTA_TEXTURE_LOAD:
      read_positions(access, &at);
      if (!rta_texels_read(access, &at, &texels))
         return false;
      rta_texels_complete(access, &texels, results);
      return true;
   case RTA_TEXTURE_STORE:
      read_positions(access, &at);
      return rta_texels_write(access, &at, &access->in[RTA_TEXTURE_IN_DATA]);
   case RTA_TEXTURE_ADDRESS:
      read_positions(access, &at);
      locate(access, &at, results);
      return true;
   case RTA_TEXTURE_SIZE:
   case RTA_TEXTURE_LEVELS:
      query(access, op, results);
      return true;
   default:
      return rta_sample(access, op, results);
   }
}

/* Gives a copy of the request the gradients of its quads. */
static const struct rta_texture_request *
differentiate(const struct rta_texture_request *request, struct rta_texture_request *copy,
              union rta_channel gradients[6])
{
   *copy = *request;
   for (unsigned i = 0; i < 6; i++) {
      const unsigned coord = RTA_TEXTURE_IN_COORD + i % 3;

      for (unsigned lane = 0; lane < RTA_TEXTURE_LANES; lane++)
         gradients[i].f[lane] = rta_as_float(input_value(request, coord, lane / 4 * 4 + 1 + i / 3)) -
                                rta_as_float(input_value(request, coord, lane / 4 * 4));
      copy->inputs[RTA_TEXTURE_IN_DDX + i] = gradients[i].u;
      copy->uniform &= ~(1U << (RTA_TEXTURE_IN_DDX + i));
   }
   return copy;
}

bool
rta_texture_execute(struct rta_core *core, const struct rta_texture_request *request)
{
   struct rta_texture_request copy;
   union rta_channel gradients[6];
   union rta_channel storage[RTA_TEXTURE_INPUT_COUNT];
   struct rta_texture_access access;

   if (request->op >= RTA_TEXTURE_OP_COUNT)
      return refuse(core, 0);

   if (request->op >= RTA_TEXTURE_SAMPLE)
      request = differentiate(request, &copy, gradients);

   access.core = core;
   access.compare = request->inputs[RTA_TEXTURE_IN_REFERENCE];
   access.extent = (struct rta_extent){0};

   for (uint64_t left = request->mask, lanes; left; left &= ~lanes) {
      struct rta_texels results = {0};

      lanes = lanes_alike(request, left);
      access.count = __builtin_popcountll(lanes);
      if (!load_descriptors(request, __builtin_ctzll(lanes), &access))
         return false;

      if (access.image.type != RTA_IMAGE_NULL) {
         pack_inputs(request, lanes, &access, storage);
         if (!run(&access, request->op, &results))
            return false;
      }
      unpack_results(request, lanes, &results);
   }
   return true;
}
