/* SPDX-License-Identifier: MIT */

/*
 * The jobs in bvh/ work on contiguous memory. A view gives them a range of device addresses as
 * such: the client's own memory where that is one extent, and a copy in an arena where it is not.
 */

#ifndef RTA_AS_VIEWS_H
#define RTA_AS_VIEWS_H

#include "bvh/bvh.h"
#include "model/core.h"

struct rta_host_view {
   uint64_t address;
   uint64_t size;
   uint8_t *host;
   bool output; /* if staged, it starts with stale bytes and is written back by the caller */
   bool staged;
};

struct rta_host_views {
   struct rta_host_view *list;
   size_t count;
};

/* Throughout, false means that the job has faulted or been stopped. */

/* Describes as much of a range as is mapped. For an output, less than all of it is a fault. */
bool rta_view_probe(struct rta_core *core, struct rta_host_view *view, uint64_t address,
                    uint64_t size, bool output);

/* Probes inputs that have only an address and a size. Sorts them, and joins those that overlap. */
bool rta_views_merge(struct rta_core *core, struct rta_host_views *views);

/* The one that holds an address, among merged views; or NULL. */
const struct rta_host_view *rta_views_find(const struct rta_host_views *views, uint64_t address);

/* Gives every probed view its host memory. */
bool rta_views_open(struct rta_core *core, const struct rta_host_views *views);

/* Each core must do this before it uses the views, and after every flush. */
bool rta_views_revalidate(struct rta_core *core, const struct rta_host_views *views);

/* Sends the start of a staged output to the client. */
bool rta_view_write_back(struct rta_core *core, const struct rta_host_view *view, uint64_t size);

static inline struct rta_span
rta_view_span(const struct rta_host_view *view)
{
   return (struct rta_span){view->host, view->size};
}

#endif
