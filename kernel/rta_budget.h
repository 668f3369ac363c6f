/* SPDX-License-Identifier: GPL-2.0-only OR MIT */

#ifndef RTA_BUDGET_H
#define RTA_BUDGET_H

#include <linux/atomic.h>

/**
 * struct rta_budget - A cap on system memory that the kernel cannot reclaim
 * @used: Bytes charged.
 * @limit: Bytes allowed.
 */
struct rta_budget {
	atomic64_t used;
	u64 limit;
};

static inline bool rta_budget_charge(struct rta_budget *budget, u64 size)
{
	s64 used = atomic64_read(&budget->used);

	do {
		if (size > budget->limit - used)
			return false;
	} while (!atomic64_try_cmpxchg(&budget->used, &used, used + size));

	return true;
}

static inline void rta_budget_refund(struct rta_budget *budget, u64 size)
{
	atomic64_sub(size, &budget->used);
}

#endif
