/* SPDX-License-Identifier: MIT */

/* How shaders find their resources: what command buffers write and the NIR lowering reads. */

#ifndef RTA_ROOT_H
#define RTA_ROOT_H

#include "rta_private.h"
#include "rtaccel/packets.h"

/* The constants of a draw, dispatch or trace packet. */
struct rta_root {
   uint8_t push_constants[RTA_MAX_PUSH_CONSTANTS_SIZE]; /* first, so their offsets stand */
   uint64_t sets[RTA_MAX_SETS];
   uint64_t dynamic_buffers[RTA_MAX_SETS]; /* each set's, with the bound offsets applied */
};
RTA_ASSERT_SIZE(struct rta_root, 384);
static_assert(sizeof(struct rta_root) <= RTA_MAX_CONSTANTS_SIZE, "the root fits a packet");

/* The layout of both nir_address_format_64bit_bounded_global and 64bit_global_32bit_offset. */
struct rta_buffer_descriptor {
   uint64_t address;
   uint32_t size;
   uint32_t offset; /* always 0 */
};
RTA_ASSERT_SIZE(struct rta_buffer_descriptor, 16);

#endif
