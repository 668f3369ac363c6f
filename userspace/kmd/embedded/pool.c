/* SPDX-License-Identifier: MIT */

/*
 * The allocator for both heaps. A pool is only address space until a page is touched, and a freed
 * range goes back to the system at once, which is also what makes new memory read as zero.
 *
 * Only large buffers get huge pages: for a small one, the host would clear 2 MiB on first touch.
 */

#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "rtaccel/mmu.h"

#include "util/u_math.h"

#include "embedded.h"

bool
rta_pool_init(struct rta_pool *pool, uint64_t size, uint64_t phys)
{
   uint8_t *mapping = mmap(NULL, size + RTA_LARGE_PAGE_SIZE, PROT_READ | PROT_WRITE,
                           MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

   if (mapping == MAP_FAILED)
      return false;

   /* Line the card's large pages up with the host's. */
   const size_t slack = -(uintptr_t)mapping % RTA_LARGE_PAGE_SIZE;
   if (slack)
      munmap(mapping, slack);
   munmap(mapping + slack + size, RTA_LARGE_PAGE_SIZE - slack);

   *pool = (struct rta_pool){
      .base = mapping + slack,
      .size = size,
      .phys = phys,
      .granule = MAX2(RTA_PAGE_SIZE, (uint64_t)sysconf(_SC_PAGESIZE)),
      .lock = PTHREAD_MUTEX_INITIALIZER,
   };
   madvise(pool->base, size, MADV_NOHUGEPAGE);
   madvise(pool->base, size, MADV_DONTDUMP);
   rta_ranges_give(&pool->holes, (uintptr_t)pool->base, size);
   return true;
}

void
rta_pool_finish(struct rta_pool *pool)
{
   rta_ranges_finish(&pool->holes);
   pthread_mutex_destroy(&pool->lock);
   munmap(pool->base, pool->size);
}

void *
rta_pool_alloc(struct rta_pool *pool, uint64_t size)
{
   const bool large = size >= RTA_LARGE_PAGE_SIZE;
   uint64_t address = 0;

   size = align64(size, pool->granule);

   /* Small buffers gather at the top, where they break up the fewest large pages. */
   const enum rta_ranges_end end = large ? RTA_RANGES_LOW : RTA_RANGES_HIGH;

   pthread_mutex_lock(&pool->lock);
   if (large)
      address = rta_ranges_take(&pool->holes, size, RTA_LARGE_PAGE_SIZE, end);
   if (!address)
      address = rta_ranges_take(&pool->holes, size, pool->granule, end);
   pthread_mutex_unlock(&pool->lock);

   if (!address)
      return NULL;

   void *memory = pool->base + (address - (uintptr_t)pool->base);
   if (large)
      madvise(memory, size, MADV_HUGEPAGE);
   return memory;
}

void
rta_pool_free(struct rta_pool *pool, void *memory, uint64_t size)
{
   size = align64(size, pool->granule);

   /* It fails in a process that has locked its memory. */
   if (madvise(memory, size, MADV_DONTNEED))
      memset(memory, 0, size);
   if (size >= RTA_LARGE_PAGE_SIZE)
      madvise(memory, size, MADV_NOHUGEPAGE);

   pthread_mutex_lock(&pool->lock);
   rta_ranges_give(&pool->holes, (uintptr_t)memory, size);
   pthread_mutex_unlock(&pool->lock);
}

uint64_t
rta_pool_free_size(struct rta_pool *pool)
{
   pthread_mutex_lock(&pool->lock);
   const uint64_t size = pool->holes.free_size;
   pthread_mutex_unlock(&pool->lock);
   return size;
}
