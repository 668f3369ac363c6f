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

#include "format.h"

struct rta_texture_request {
   uint32_t op;   /* enum rta_texture_op; an unknown one faults */
   uint64_t mask; /* the active lanes */

   /* By enum rta_texture_input: a value for each lane, or NULL, which reads as zero. */
   const uint32_t *inputs[RTA_TEXTURE_INPUT_COUNT];
   uint32_t uniform; /* a bit for each input that points at one value for all lanes */

   /* Each gets a value for each active lane, unless it is NULL. They may be inputs too. */
   uint32_t *results[4];
};

/* False if the job has faulted. It does not poll, and voids no pointer. */
bool rta_texture_execute(struct rta_core *core, const struct rta_texture_request *request);

#endif
