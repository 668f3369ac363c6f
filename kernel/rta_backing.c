// SPDX-License-Identifier: GPL-2.0-only OR MIT

#include <kunit/visibility.h>
#include <linux/bsearch.h>
#include <linux/scatterlist.h>
#include <linux/slab.h>

#include <rtaccel/mmu.h>

#include "rta_backing.h"

int rta_backing_init(struct rta_backing *backing, size_t max_extents)
{
	*backing = (struct rta_backing){
		.extents =
			kvmalloc_array(max_extents, sizeof(*backing->extents), GFP_KERNEL_ACCOUNT),
	};

	return backing->extents ? 0 : -ENOMEM;
}
EXPORT_SYMBOL_IF_KUNIT(rta_backing_init);

/*
 * @sgt may be another driver's. It has to be made of whole pages and cover
 * @size, or the card would reach memory beside the buffer.
 */
int rta_backing_init_sgt(struct rta_backing *backing, struct sg_table *sgt, u64 size)
{
	struct scatterlist *sg;
	unsigned int i;
	int ret;

	ret = rta_backing_init(backing, sgt->nents);
	if (ret)
		return ret;

	for_each_sgtable_dma_sg(sgt, sg, i) {
		if (!IS_ALIGNED(sg_dma_address(sg) | sg_dma_len(sg), RTA_PAGE_SIZE))
			break;
		rta_backing_append(backing, RTA_PHYS_SYSTEM | sg_dma_address(sg), sg_dma_len(sg));
	}

	if (backing->size < size) {
		rta_backing_fini(backing);
		return -EINVAL;
	}

	return 0;
}
EXPORT_SYMBOL_IF_KUNIT(rta_backing_init_sgt);

void rta_backing_fini(struct rta_backing *backing)
{
	kvfree(backing->extents);
	*backing = (struct rta_backing){};
}
EXPORT_SYMBOL_IF_KUNIT(rta_backing_fini);

void rta_backing_append(struct rta_backing *backing, u64 phys, u64 size)
{
	struct rta_extent *next = &backing->extents[backing->count];

	if (backing->count && next[-1].phys + next[-1].size == phys) {
		next[-1].size += size;
	} else {
		*next = (struct rta_extent){ .offset = backing->size, .size = size, .phys = phys };
		backing->count++;
	}
	backing->size += size;
}
EXPORT_SYMBOL_IF_KUNIT(rta_backing_append);

static int rta_extent_compare(const void *key, const void *element)
{
	const struct rta_extent *extent = element;
	const u64 *offset = key;

	if (*offset < extent->offset)
		return -1;

	return *offset - extent->offset >= extent->size;
}

/* The extent that holds the byte at @offset, which lies inside the buffer. */
const struct rta_extent *rta_backing_find(const struct rta_backing *backing, u64 offset)
{
	return bsearch(&offset, backing->extents, backing->count, sizeof(*backing->extents),
		       rta_extent_compare);
}
EXPORT_SYMBOL_IF_KUNIT(rta_backing_find);
