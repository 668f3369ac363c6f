/* SPDX-License-Identifier: MIT */

/* A wave's registers as host vectors. */

#ifndef RTA_REGISTERS_H
#define RTA_REGISTERS_H

#include "simd/paths.h"
#include "simd/vector.h"
#include "wave.h"

extern const struct rta_vector_memory RTA_THIS_PATH(rta_vector_memory);

/* vector_varying.c and vector_private.c */
const struct rta_op *RTA_THIS_PATH(rta_load_varying)(struct rta_wave *wave,
                                                     const struct rta_op *op);
const struct rta_op *RTA_THIS_PATH(rta_load_private_rows)(struct rta_wave *wave,
                                                          const struct rta_op *op);
const struct rta_op *RTA_THIS_PATH(rta_store_private_rows)(struct rta_wave *wave,
                                                           const struct rta_op *op);

/* A register, a host vector at a time. */
struct stream {
   uint8_t *data;
   size_t step;
};

static inline struct stream
stream(struct rta_wave *wave, struct rta_operand operand)
{
   return (struct stream){(uint8_t *)wave + operand.offset, operand.step};
}

static inline vuint
part(struct stream from, unsigned index)
{
   return *(const vuint *)(from.data + index * from.step);
}

#endif
