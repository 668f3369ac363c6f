/* SPDX-License-Identifier: MIT */

/* A machine's memory as a stack: a release frees all that was allocated since a mark was taken. */

#ifndef RTA_MARK_H
#define RTA_MARK_H

#include "wave.h"

struct rta_machine_mark {
   uint8_t *free;
   size_t free_size;
   size_t overflow_size;
   struct rta_overflow *overflow;
};

struct rta_machine_mark rta_machine_mark(const struct rta_machine *machine);
void rta_machine_release(struct rta_machine *machine, struct rta_machine_mark mark);

#endif
