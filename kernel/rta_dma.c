// SPDX-License-Identifier: GPL-2.0-only OR MIT

/*
 * System memory on machines where not every page will do.
 *
 * A client and its jobs share a buffer without telling the kernel, so there is no
 * moment at which to sync a DMA mapping. Where a mapping might be a bounce buffer,
 * our own buffers therefore come from the DMA allocator, and all other memory is
 * refused. Like VRAM, such a buffer cannot outlive the card's binding.
 */

#include <linux/cc_platform.h>
#include <linux/dma-map-ops.h>
#include <linux/dma-mapping.h>
#include <linux/iommu.h>
#include <linux/log2.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>

#include <rtaccel/mmu.h>

#include "rta_backing.h"
#include "rta_dma.h"

/**
 * struct rta_dma_chunk - One allocation
 * @link: In &rta_dma_pages.chunks.
 * @page: Its first page.
 * @dma: Its bus address.
 * @size: Its size in bytes.
 */
struct rta_dma_chunk {
	struct list_head link;
	struct page *page;
	dma_addr_t dma;
	size_t size;
};

enum rta_dma_reach rta_dma_find_reach(struct device *dev)
{
	struct iommu_domain *domain = iommu_get_domain_for_dev(dev);

	/* A guest with encrypted memory would have to map the pages decrypted for its processes. */
	if (!dev_is_dma_coherent(dev) || cc_platform_has(CC_ATTR_GUEST_MEM_ENCRYPT)) {
		dev_warn(dev, "DMA is not coherent here, so there is no system heap\n");
		return RTA_DMA_NONE;
	}

	/*
	 * An IOMMU bounces only parts of pages. Without one, the size of a mapping is
	 * limited exactly where it may have to fit into a bounce buffer.
	 */
	if ((domain && iommu_is_dma_domain(domain)) || dma_max_mapping_size(dev) == SIZE_MAX)
		return RTA_DMA_ANY;

	dev_notice(dev, "DMA uses bounce buffers here, so system memory cannot be shared\n");
	return RTA_DMA_ALLOCATED;
}

/* Allocates up to @size bytes, a power of two, and fewer if memory is fragmented. */
static struct rta_dma_chunk *rta_dma_alloc_chunk(struct device *dev, size_t size)
{
	struct rta_dma_chunk *chunk = kzalloc(sizeof(*chunk), GFP_KERNEL_ACCOUNT);

	for (; chunk && size >= PAGE_SIZE; size /= 2) {
		gfp_t effort = size > PAGE_SIZE ? __GFP_NORETRY : __GFP_RETRY_MAYFAIL;

		chunk->size = size;
		chunk->page = dma_alloc_pages(dev, size, &chunk->dma, DMA_BIDIRECTIONAL,
					      GFP_KERNEL_ACCOUNT | __GFP_NOWARN | effort);
		if (chunk->page)
			return chunk;
	}

	kfree(chunk);
	return NULL;
}

/* Fills @memory and @backing with zeroed pages. The caller frees both after a failure too. */
int rta_dma_alloc(struct device *dev, size_t size, struct rta_dma_pages *memory,
		  struct rta_backing *backing)
{
	size_t piece = RTA_LARGE_PAGE_SIZE, done = 0;
	struct rta_dma_chunk *chunk;
	int ret;

	INIT_LIST_HEAD(&memory->chunks);
	memory->pages = kvmalloc_array(PFN_DOWN(size), sizeof(*memory->pages), GFP_KERNEL_ACCOUNT);
	if (!memory->pages)
		return -ENOMEM;

	for (; done < size; done += piece) {
		if (fatal_signal_pending(current))
			return -EINTR;

		chunk = rta_dma_alloc_chunk(dev, rounddown_pow_of_two(min(piece, size - done)));
		if (!chunk)
			return -ENOMEM;

		list_add_tail(&chunk->link, &memory->chunks);
		if (dma_need_sync(dev, chunk->dma))
			return -EOPNOTSUPP;

		piece = chunk->size;
		for (pgoff_t i = 0; i < PFN_DOWN(piece); i++)
			memory->pages[PFN_DOWN(done) + i] =
				pfn_to_page(page_to_pfn(chunk->page) + i);
		cond_resched();
	}

	ret = rta_backing_init(backing, list_count_nodes(&memory->chunks));
	if (ret)
		return ret;

	list_for_each_entry(chunk, &memory->chunks, link)
		rta_backing_append(backing, RTA_PHYS_SYSTEM | chunk->dma, chunk->size);
	return 0;
}

void rta_dma_free(struct device *dev, struct rta_dma_pages *memory)
{
	struct rta_dma_chunk *chunk, *next;

	list_for_each_entry_safe(chunk, next, &memory->chunks, link) {
		dma_free_pages(dev, chunk->size, chunk->page, chunk->dma, DMA_BIDIRECTIONAL);
		kfree(chunk);
		cond_resched();
	}
	kvfree(memory->pages);
	memory->pages = NULL;
}
