/* SPDX-License-Identifier: MIT */

/*
 * The inside of the texture unit. A wave is split into accesses, each of the lanes that share their
 * descriptors, packed side by side. From there on every step is a loop over the access with the
 * format decided outside it, which the compiler turns into vector code.
 */

#ifndef RTA_TEXTURE_UNIT_H
#define RTA_TEXTURE_UNIT_H

#include "texture.h"

/* A texel for each lane. Any value is allowed, and lies outside the image. */
struct rta_positions {
   union rta_channel coord[3], layer, level;
};

struct rta_texture_access {
   struct rta_core *core;
   uint32_t count;
   bool compare;

   /* The card's own copies, checked. */
   struct rta_image_descriptor image;
   struct rta_sampler_descriptor sampler;
   struct rta_level levels[RTA_MAX_IMAGE_LEVELS];

   struct rta_extent extent; /* where the last texel was */
   const union rta_channel *in[RTA_TEXTURE_INPUT_COUNT];
};

/* NaN gives low. */
static inline float
rta_clampf(float value, float low, float high)
{
   value = value > low ? value : low;
   return value < high ? value : high;
}

static inline int32_t
rta_clampi(int32_t value, int32_t low, int32_t high)
{
   value = value > low ? value : low;
   return value < high ? value : high;
}

/* format.c: the bits of 1, or of 1.0. */
uint32_t rta_format_one(const struct rta_format *format);

/* Leaves missing channels to rta_texels_complete(). */
void rta_format_decompress(const struct rta_format *format, const void *block, unsigned x,
                           unsigned y, float rgba[4]);

/* texel.c; false means that the job has faulted. */
void rta_texels_locate(const struct rta_texture_access *access, const struct rta_positions *at,
                       uint64_t addresses[RTA_TEXTURE_LANES]);
bool rta_texels_read(struct rta_texture_access *access, const struct rta_positions *at,
                     struct rta_texels *texels);
bool rta_texels_write(struct rta_texture_access *access, const struct rta_positions *at,
                      const union rta_channel *const channels[4]);

/* Gives missing channels their values, and applies the swizzle. */
void rta_texels_complete(const struct rta_texture_access *access, const struct rta_texels *texels,
                         struct rta_texels *result);

/* cube.c */
struct rta_face {
   uint32_t index;
   float s, t, major; /* on the face, s and t run from -major to major */
};

struct rta_face rta_cube_select(const float direction[3]);

/* Any vector in the axes of a face. */
struct rta_face rta_cube_project(uint32_t index, const float vector[3]);

/* Moves a texel that is one step off its face to the face next to it. */
void rta_cube_cross_edge(int32_t size, uint32_t *face, int32_t *x, int32_t *y);

/* sample.c; op is a sampling one. */
bool rta_sample(struct rta_texture_access *access, enum rta_texture_op op,
                struct rta_texels *result);

#endif
