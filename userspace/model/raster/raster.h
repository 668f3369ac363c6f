/* SPDX-License-Identifier: MIT */

/*
 * The raster unit, as the command processor sees it (rtaccel/draw_packets.h).
 *
 * Packets are checked as they come, and collected in a batch as tasks of about a thousand
 * primitives. The batch is then drawn in rounds. In the first half of a round the cores take tasks,
 * shade their vertices, and sort the primitives into the bins of the screen's tiles, until the
 * tasks or the bins' memory run out. In the second half the cores take tiles, and draw each one's
 * primitives in the order of the tasks.
 *
 * How packets are cut into tasks depends on nothing but the packets, and no wave spans two tasks.
 * So the result is the same with any number of cores.
 */

#ifndef RTA_RASTER_H
#define RTA_RASTER_H

#include "model/core.h"

struct rta_draw_batch;

/* Adds a draw or a clear to *batch, which is NULL if none is open. It may draw earlier ones. */
void rta_raster_execute(struct rta_core *core, struct rta_draw_batch **batch,
                        const struct rta_packet *packet, uint64_t address);

/* Draws and closes *open, unless that is NULL. It must be called even after a fault. */
void rta_raster_finish(struct rta_core *core, struct rta_draw_batch **open);

#endif
