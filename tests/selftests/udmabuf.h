/* SPDX-License-Identifier: MIT */

#ifndef UDMABUF_H
#define UDMABUF_H

#include <linux/types.h>

/* A dma-buf that is not the driver's, and the CPU's own view of it if map is given. */
int udmabuf_new(__u64 size, __u32 **map);

#endif
