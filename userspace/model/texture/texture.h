/* SPDX-License-Identifier: MIT */

/*
 * The texture unit: a wave's reads and writes of images and texel buffers (rtaccel/image.h).
 *
 * The descriptor says what shape the image has, so a request only gives the coordinates that its
 * shader has. A texel outside the image reads as if its bits were zero, and is not written.
 */

#ifndef RTA_TEXTURE_H
#define RTA_TEXTURE_H

#include "model/core.h"
#include "simd/paths.h"

#include "format.h"

/* Its arrays are aligned like a union rta_channel. */
struct rta_texture_request {
   uint32_t op;    /* enum rta_texture_op */
   uint64_t lanes; /* the active ones */

   /* A bit for each enum rta_texture_input. One that is not present reads as zero. */
   uint32_t present;
   uint32_t varying; /* these have a value for each lane; the others repeat one over 64 bytes */
   const uint32_t *inputs[RTA_TEXTURE_INPUT_COUNT];

   /* Each gets a value for each active lane. They may be inputs too. */
   uint32_t result_count;
   uint32_t *results[4];
};

/* False if the job has faulted. It does not poll, and voids no pointer. */
typedef bool rta_texture_function(struct rta_core *core, const struct rta_texture_request *request);

RTA_DECLARE_PATHS(rta_texture_function, rta_texture_execute);

#endif
