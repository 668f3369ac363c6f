/* SPDX-License-Identifier: MIT */

#ifndef RTA_QUERY_POOL_H
#define RTA_QUERY_POOL_H

#include "rta_cmd_buffer.h"

/* The device address of a query's 64-bit result, or of the first of its counters. */
uint64_t rta_query_address(VkQueryPool pool, uint32_t query);

/* To follow the packet that writes the result. */
void rta_cmd_query_available(struct rta_cmd_buffer *cmd, VkQueryPool pool, uint32_t query);

/* Makes the queries that ended inside a render pass instance available. */
void rta_cmd_flush_ended_queries(struct rta_cmd_buffer *cmd);

/* Where the active statistics query counts compute invocations; 0 if there is none. */
uint64_t rta_cmd_compute_counter(const struct rta_cmd_buffer *cmd);

#endif
