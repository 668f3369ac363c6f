/* SPDX-License-Identifier: MIT */

#ifndef RTA_QUERY_POOL_H
#define RTA_QUERY_POOL_H

#include "rta_cmd_buffer.h"

/* The device address of a query's 64-bit result. */
uint64_t rta_query_address(VkQueryPool pool, uint32_t query);

/* To follow the packet that writes the result. */
void rta_cmd_query_available(struct rta_cmd_buffer *cmd, VkQueryPool pool, uint32_t query);

#endif
