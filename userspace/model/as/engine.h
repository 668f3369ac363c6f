/* SPDX-License-Identifier: MIT */

#ifndef RTA_AS_ENGINE_H
#define RTA_AS_ENGINE_H

#include "views.h"

/* The core that this thread is, for a job's callbacks. */
struct rta_core *rta_as_current_core(void);

/*
 * Runs a job that has been prepared on open views, and delivers its result to the output among
 * them. False if the card's job has faulted or been stopped; otherwise the job has a status.
 */
bool rta_as_run(struct rta_core *core, struct rta_bvh_job *job, const struct rta_host_views *views,
                const struct rta_host_view *output);

/* A view of the structure in some storage, and of no more of the storage than that. */
bool rta_as_probe_structure(struct rta_core *core, struct rta_host_view *view,
                            struct rta_as_storage storage);

/* The host address of a range that starts in the extent, or NULL unless that allows all of it. */
static inline uint8_t *
rta_as_within(const struct rta_extent *extent, uint64_t address, uint64_t size, bool write)
{
   const uint64_t offset = address - extent->address;

   return (!write || extent->writable) && size <= extent->size - offset ? extent->host + offset
                                                                        : NULL;
}

/* The host memory of a range, if that is one extent and allows the access. Otherwise NULL. */
static inline uint8_t *
rta_as_contiguous(struct rta_core *core, uint64_t address, uint64_t size, bool write)
{
   struct rta_extent extent;

   return rta_core_translate(core, address, &extent) ? rta_as_within(&extent, address, size, write)
                                                     : NULL;
}

void rta_as_log_bad_blob(struct rta_core *core, const struct rta_packet_as_deserialize *packet,
                         enum rta_as_status status);

void rta_as_build(struct rta_core *core, const struct rta_packet_as_build *packet,
                  uint64_t address);

#endif
