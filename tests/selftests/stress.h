/* SPDX-License-Identifier: MIT */

#ifndef STRESS_H
#define STRESS_H

#include "job.h"

enum stress_count {
	COUNT_CHECKED_JOBS,
	COUNT_BAD_IOCTLS,
	COUNT_REFUSED_IOCTLS,
	COUNT_RANDOM_JOBS,
	COUNT_FAULTS,
	COUNT_EXITS,
	COUNT_KILLS,
	COUNT_ROUND_TRIPS,
	COUNT_KINDS,
};

void stress_count(enum stress_count kind);

/* Does one thing after another until it chooses to exit. A wrong result exits with a failure. */
noreturn void stress_worker(__u64 seed);

#endif
