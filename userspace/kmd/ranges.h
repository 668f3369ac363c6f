/* SPDX-License-Identifier: MIT */

/*
 * An allocator of address ranges whose operations take logarithmic time. Mesa's util_vma_heap
 * walks a list of all the holes, which makes 100,000 allocations quadratic. The caller locks.
 */

#ifndef RTA_RANGES_H
#define RTA_RANGES_H

#include <stdbool.h>
#include <stdint.h>

#include "util/rb_tree.h"

/* All zero is a set with nothing free. Address 0 is never free. */
struct rta_ranges {
   struct rb_tree holes;
   uint64_t free_size;
};

void rta_ranges_finish(struct rta_ranges *ranges);

/* Makes a range free. If there is no memory to note that in, the range stays taken. */
void rta_ranges_give(struct rta_ranges *ranges, uint64_t address, uint64_t size);

enum rta_ranges_end {
   RTA_RANGES_LOW,
   RTA_RANGES_HIGH,
};

/* Takes a range from near one end. Returns its address, or 0. alignment is a power of two. */
uint64_t rta_ranges_take(struct rta_ranges *ranges, uint64_t size, uint64_t alignment,
                         enum rta_ranges_end end);

/* False unless all of it was free. */
bool rta_ranges_take_at(struct rta_ranges *ranges, uint64_t address, uint64_t size);

#endif
