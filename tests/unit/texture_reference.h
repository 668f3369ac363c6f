/* SPDX-License-Identifier: MIT */

/* The texture unit's reads, a lane at a time and in doubles, from the specification's formulas. */

#ifndef TEXTURE_REFERENCE_H
#define TEXTURE_REFERENCE_H

#include "model/texture/format.h"

struct texture_job {
   enum rta_texture_op op;
   struct rta_image_descriptor image;
   struct rta_sampler_descriptor sampler;
   const uint8_t *texels;
   uint32_t present; /* a bit for each input; the others are zero */
   union rta_channel inputs[RTA_TEXTURE_INPUT_COUNT];
};

/* False if the lane is so close to a step in the result that rounding could decide it. */
bool texture_reference(const struct texture_job *job, unsigned lane, double result[4]);

#endif
