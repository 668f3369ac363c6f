/* SPDX-License-Identifier: MIT */

/*
 * Brings a build's geometry within a job's reach, at a cost that follows its primitives and not the
 * size of the buffers that they lie in.
 *
 * Vertices or boxes in a mapping that is one extent are used in place. Elsewhere, the range that
 * the primitives span gets a view, which may be staged; and if they lie thinly in that range, they
 * are gathered one by one instead.
 */

#ifndef RTA_AS_INPUTS_H
#define RTA_AS_INPUTS_H

#include "views.h"

/* Views that the caller may add after those of the inputs. */
#define RTA_SPARE_VIEWS 2

struct rta_inputs {
   const struct rta_packet_as_build *packet;
   uint64_t primitives;

   /* In the shaders' arena, which a build finds idle. They tell how large its workspace must be. */
   struct rta_as_geometry *geometries; /* as the job is to see them */
   bool *scattered;                    /* the geometries that are to be gathered */
   struct rta_host_views views;

   struct rta_span gathered; /* the caller finds memory of this size */
   struct rta_extent whole;  /* the last mapping that was found to be one extent */
};

/* Reads the ranges and probes the views. address is the packet's. False after a fault or a stop. */
bool rta_inputs_probe(struct rta_core *core, struct rta_inputs *inputs,
                      const struct rta_packet_as_build *packet, uint64_t address);
bool rta_inputs_gather(struct rta_core *core, struct rta_inputs *inputs);

/* What can be read at an address from a geometry, once the views are open. */
struct rta_span rta_inputs_map(const struct rta_inputs *inputs, uint64_t address);

#endif
