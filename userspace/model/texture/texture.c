/* SPDX-License-Identifier: MIT */

/* The texture unit's front: splits a wave by descriptor, and runs the operation on each share. */

#include "access.h"

#define DESCRIPTOR_INPUTS ((1U << RTA_TEXTURE_IN_COORD) - 1)

/* So few lanes are worth moving side by side, where they fill fewer host vectors. */
#define MAX_PACKED_LANES 16

/* What each of the four results is. */
struct results {
   struct source sources[4];
   struct rta_texels texels;
   vuint constant;
};

static uint64_t
input_address(const struct rta_texture_request *request, unsigned index, unsigned lane)
{
   return lane_of(input(request, index), lane) | (uint64_t)lane_of(input(request, index + 1), lane)
                                                    << 32;
}

/* Those of the lanes that have the same descriptors as the first. */
static uint64_t
lanes_alike(const struct rta_texture_request *request, uint64_t lanes)
{
   const unsigned first = __builtin_ctzll(lanes);

   u_foreach_bit(index, request->varying & DESCRIPTOR_INPUTS) {
      const struct source values = input(request, index);
      uint64_t equal = 0;

      UNROLLED
      for (unsigned p = 0; p < PARTS; p++)
         equal |= to_bits(values.parts[p] == lane_of(values, first)) << p * LANES;
      lanes &= equal;
   }
   return lanes;
}

static bool
load_descriptors(struct rta_texture_access *access)
{
   const struct rta_texture_request *request = access->request;
   const bool writes = request->op == RTA_TEXTURE_STORE || request->op == RTA_TEXTURE_ADDRESS;
   const unsigned lane = __builtin_ctzll(access->lanes);
   const struct rta_texture *texture =
      rta_texture_load(access->core, input_address(request, RTA_TEXTURE_IN_IMAGE, lane), writes);
   struct rta_extent extent;

   access->texture = texture;
   access->host = NULL;
   if (!texture || texture->image.type == RTA_IMAGE_NULL)
      return texture;

   if (texture->size && rta_core_translate(access->core, texture->image.address, &extent) &&
       (extent.writable || !writes)) {
      const uint64_t offset = texture->image.address - extent.address;

      if (texture->size <= extent.size - offset)
         access->host = extent.host + offset;
   }

   return request->op < RTA_TEXTURE_SAMPLE_LOD ||
          rta_sampler_load(access->core, input_address(request, RTA_TEXTURE_IN_SAMPLER, lane),
                           &access->sampler);
}

/* Points a result at what the swizzle selects. Returns the bit of that channel, if it exists. */
static unsigned
select_channel(const struct rta_image_descriptor *image, unsigned selector, struct results *results,
               unsigned index)
{
   if (selector < RTA_SWIZZLE_ZERO && image->format.bits[selector]) {
      results->sources[index] = source_of(&results->texels.c[selector], true);
      return 1U << selector;
   }

   if (selector == RTA_ALPHA || selector == RTA_SWIZZLE_ONE) {
      results->constant = rta_format_is_integer(&image->format) ? splat(1) : (vuint)splat_float(1);
      results->sources[index] = (struct source){&results->constant};
   }
   return 0;
}

static void
apply_swizzle(struct rta_texture_access *access, struct results *results)
{
   const struct rta_image_descriptor *image = &access->texture->image;
   unsigned channels = 0;

   for (unsigned i = 0; i < access->request->result_count; i++)
      channels |= select_channel(image, image->swizzle[i], results, i);
   access->channels = channels;
}

/* Makes the first results the channels of the texels, in order. */
static void
take_in_order(struct results *results, unsigned count)
{
   for (unsigned i = 0; i < count; i++)
      results->sources[i] = source_of(&results->texels.c[i], true);
}

/* The storage holds the coordinates that have an offset. */
static void
read_positions(const struct rta_texture_access *access, struct rta_positions *at,
               union rta_channel storage[3])
{
   const struct rta_texture_request *request = access->request;

   at->lanes = access->lanes;
   at->layer = input(request, RTA_TEXTURE_IN_LAYER);
   at->level = input(request, RTA_TEXTURE_IN_LOD);

   UNROLLED
   for (unsigned axis = 0; axis < 3; axis++) {
      const struct source coord = input(request, RTA_TEXTURE_IN_COORD + axis);
      const struct source offset = input(request, RTA_TEXTURE_IN_OFFSET + axis);

      at->coord[axis] = coord;
      if (!has_input(request, RTA_TEXTURE_IN_OFFSET + axis))
         continue;

      for (unsigned p = 0; p < access->parts; p++)
         as_uints(&storage[axis])[p] = uints(coord, p) + uints(offset, p);
      at->coord[axis] = source_of(&storage[axis], true);
   }
}

static bool
load(struct rta_texture_access *access, const struct rta_positions *at, struct results *results)
{
   struct rta_texels words;
   uint64_t inside;

   apply_swizzle(access, results);
   if (!rta_texels_fetch(access, at, &words, &inside))
      return false;

   rta_unpack_channels(&access->texture->decoded, access->channels, access->parts * LANES, &words,
                       &results->texels);
   return true;
}

static bool
store(const struct rta_texture_access *access, const struct rta_positions *at)
{
   const union rta_channel *channels[4];
   struct rta_texels expanded, words;

   for (unsigned c = 0; c < 4; c++) {
      const struct source data = input(access->request, RTA_TEXTURE_IN_DATA + c);

      channels[c] = data.varying ? (const union rta_channel *)data.parts : &expanded.c[c];
      for (unsigned p = 0; !data.varying && p < access->parts; p++)
         as_uints(&expanded.c[c])[p] = data.parts[0];
   }
   rta_pack_channels(&access->texture->image.format, access->parts * LANES, channels, &words);
   return rta_texels_store(access, at, &words);
}

static bool
run_at_positions(struct rta_texture_access *access, struct results *results)
{
   union rta_channel storage[3];
   struct rta_positions at;

   read_positions(access, &at, storage);
   if (access->request->op == RTA_TEXTURE_LOAD)
      return load(access, &at, results);
   if (access->request->op == RTA_TEXTURE_STORE)
      return store(access, &at);

   rta_texels_address(access, &at, &results->texels);
   take_in_order(results, 2);
   return true;
}

static void
query_size(const struct rta_texture_access *access, struct results *results)
{
   const struct rta_image_descriptor *image = &access->texture->image;
   const uint32_t layers = image->layers / (image->type == RTA_IMAGE_CUBE ? RTA_CUBE_FACES : 1);
   const struct source levels = input(access->request, RTA_TEXTURE_IN_LOD);

   for (unsigned p = 0; p < access->parts; p++) {
      const vuint exists = (vuint)(uints(levels, p) < image->levels);

      for (unsigned axis = 0; axis < 3; axis++)
         as_uints(&results->texels.c[axis])[p] =
            minify(access->texture->levels[0].extent[axis], uints(levels, p) & exists) & exists;
      as_uints(&results->texels.c[3])[p] = layers & exists;
   }
   take_in_order(results, 4);
}

static void
query_lod(const struct rta_texture_access *access, struct results *results)
{
   struct rta_footprint at;

   rta_footprint_find(access, &at);
   for (unsigned p = 0; p < access->parts; p++) {
      as_uints(&results->texels.c[0])[p] = uints(at.level, p);
      as_uints(&results->texels.c[1])[p] = uints(at.lod, p);
   }
   take_in_order(results, 2);
}

static bool
gather(struct rta_texture_access *access, struct results *results)
{
   const struct rta_image_descriptor *image = &access->texture->image;
   const unsigned selector = image->swizzle[access->request->op - RTA_TEXTURE_GATHER];

   for (unsigned i = 0; i < 4; i++)
      access->channels = select_channel(image, selector, results, i);
   if (!access->channels)
      return true;

   take_in_order(results, 4);
   return rta_gather(access, &results->texels);
}

/* A result that the operation does not set is zero. */
static bool
run(struct rta_texture_access *access, struct results *results)
{
   UNROLLED
   for (unsigned i = 0; i < 4; i++)
      results->sources[i] = zero_source();

   if (!load_descriptors(access))
      return false;
   if (access->texture->image.type == RTA_IMAGE_NULL)
      return true;

   access->parts = parts_for(util_last_bit64(access->lanes));
   switch (access->request->op) {
   case RTA_TEXTURE_LOAD:
   case RTA_TEXTURE_STORE:
   case RTA_TEXTURE_ADDRESS:
      return run_at_positions(access, results);
   case RTA_TEXTURE_SIZE:
      query_size(access, results);
      return true;
   case RTA_TEXTURE_LEVELS:
      results->constant = splat(access->texture->image.levels);
      results->sources[0] = (struct source){&results->constant};
      return true;
   case RTA_TEXTURE_QUERY_LOD:
      query_lod(access, results);
      return true;
   default:
      if (is_gather(access->request->op))
         return gather(access, results);
      apply_swizzle(access, results);
      return rta_sample(access, &results->texels);
   }
}

static bool
run_in_place(struct rta_core *core, const struct rta_texture_request *request, uint64_t lanes)
{
   struct rta_texture_access access;
   struct results results;

   access.core = core;
   access.request = request;
   access.lanes = lanes;
   if (!run(&access, &results))
      return false;

   for (unsigned i = 0; i < request->result_count; i++) {
      const struct source from = results.sources[i];
      vuint *to = (vuint *)request->results[i];

      if (lanes == UINT64_MAX) {
         UNROLLED
         for (unsigned p = 0; p < PARTS; p++)
            to[p] = uints(from, p);
      } else {
         for (unsigned p = 0; p < parts_for(util_last_bit64(lanes)); p++)
            to[p] = blend(lanes, p, uints(from, p), to[p]);
      }
   }
   return true;
}

/* Runs a copy of the request that has the lanes side by side. */
static RTA_NOINLINE bool
run_packed(struct rta_core *core, const struct rta_texture_request *request, uint64_t lanes)
{
   union rta_channel inputs[RTA_TEXTURE_INPUT_COUNT];
   struct rta_texture_request packed = *request;
   struct rta_texels results;

   u_foreach_bit(index, request->varying) {
      uint32_t *to = inputs[index].u;

      memset(to, 0, MAX_PACKED_LANES * sizeof(*to));
      packed.inputs[index] = to;
      u_foreach_bit64(lane, lanes)
         *to++ = request->inputs[index][lane];
   }
   for (unsigned i = 0; i < request->result_count; i++)
      packed.results[i] = results.c[i].u;

   if (!run_in_place(core, &packed, BITFIELD64_MASK(util_bitcount64(lanes))))
      return false;

   for (unsigned i = 0; i < request->result_count; i++) {
      const uint32_t *from = results.c[i].u;

      u_foreach_bit64(lane, lanes)
         request->results[i][lane] = *from++;
   }
   return true;
}

bool
RTA_THIS_PATH(rta_texture_execute)(struct rta_core *core, const struct rta_texture_request *request)
{
   for (uint64_t left = request->lanes, lanes; left; left &= ~lanes) {
      lanes = lanes_alike(request, left);

      const bool pack = __builtin_popcountll(lanes) <= MAX_PACKED_LANES &&
                        lanes >> MAX_PACKED_LANES && !uses_quads(request->op);
      if (!(pack ? run_packed(core, request, lanes) : run_in_place(core, request, lanes)))
         return false;
   }
   return true;
}
