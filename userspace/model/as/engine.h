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

void rta_as_build(struct rta_core *core, const struct rta_packet_as_build *packet,
                  uint64_t address);

#endif
