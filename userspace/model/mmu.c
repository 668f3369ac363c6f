/* SPDX-License-Identifier: MIT */

/*
 * Address translation. A miss walks outwards from the address for as long as the pages are
 * contiguous in host memory, so that an engine translates a buffer once and not page by page.
 */

#include "mmu.h"

#include <string.h>

/* Shorter extents are cheaper to walk again than to keep sorted. */
#define LONG_EXTENT (8 * RTA_PAGE_SIZE)

/* How much to ask the bus for, in the hope that the next pages follow this one. */
#define BUS_WINDOW (1ULL << 30)

struct walker {
   const struct rta_card_config *config;
   uint64_t root;

   /* The last table read at each level, with the upper address bits that lead to it. */
   const uint64_t *tables[RTA_PT_LEVELS];
   uint64_t prefixes[RTA_PT_LEVELS];

   /* The last answer of rta_phys_map(); its address is a physical one. */
   struct rta_extent window;
};

uint8_t *
rta_phys_map(const struct rta_card_config *config, uint64_t address, uint64_t *size, bool write)
{
   if (address & RTA_PHYS_SYSTEM)
      return config->bus.map(config->bus.opaque, address & ~RTA_PHYS_SYSTEM, size, write);

   if (address >= config->vram_size)
      return NULL;
   if (*size > config->vram_size - address)
      *size = config->vram_size - address;
   return (uint8_t *)config->vram + address;
}

static uint64_t
table_prefix(uint64_t address, unsigned level)
{
   return address >> rta_pt_shift(level + 1);
}

static bool
has_table(const struct walker *walker, uint64_t address, unsigned level)
{
   return walker->tables[level] && walker->prefixes[level] == table_prefix(address, level);
}

static bool
load_table(struct walker *walker, uint64_t address, unsigned level, uint64_t entry)
{
   uint64_t size = RTA_PAGE_SIZE;
   const void *table = rta_phys_map(walker->config, entry & RTA_PTE_ADDRESS, &size, false);

   if (!table || size < RTA_PAGE_SIZE)
      return false;
   walker->tables[level] = table;
   walker->prefixes[level] = table_prefix(address, level);
   return true;
}

/* The entry that maps an address, or 0. RTA_PTE_LARGE is set only for a large page. */
static uint64_t
find_entry(struct walker *walker, uint64_t address)
{
   unsigned level = 0;

   while (level < RTA_PT_LEVELS && !has_table(walker, address, level))
      level++;
   if (level == RTA_PT_LEVELS) {
      if (address >> RTA_VA_BITS || !load_table(walker, address, --level, walker->root))
         return 0;
   }

   for (;; level--) {
      const uint64_t entry =
         __atomic_load_n(&walker->tables[level][rta_pt_index(address, level)], __ATOMIC_ACQUIRE);

      if (!(entry & RTA_PTE_VALID))
         return 0;
      if (entry & RTA_PTE_LARGE) {
         const bool aligned = (entry & RTA_PTE_ADDRESS) % RTA_LARGE_PAGE_SIZE == 0;
         return level == 1 && aligned ? entry : 0;
      }
      if (level == 0)
         return entry;
      if (!load_table(walker, address, level - 1, entry))
         return 0;
   }
}

/* Sets page->host, if all of the page is contiguous there. */
static bool
map_page(struct walker *walker, uint64_t phys, struct rta_extent *page)
{
   struct rta_extent *window = &walker->window;

   if (!rta_extent_holds(window, phys) || window->writable != page->writable) {
      *window = (struct rta_extent){phys, BUS_WINDOW, NULL, page->writable};
      window->host = rta_phys_map(walker->config, phys, &window->size, page->writable);
      if (!window->host) {
         window->size = 0;
         return false;
      }
   }

   page->host = window->host + (phys - window->address);
   return rta_extent_holds(window, phys + page->size - 1);
}

static bool
find_page(struct walker *walker, uint64_t address, struct rta_extent *page)
{
   const uint64_t entry = find_entry(walker, address);
   uint64_t phys = entry & RTA_PTE_ADDRESS;

   if (!entry)
      return false;

   page->writable = entry & RTA_PTE_WRITE;
   if (entry & RTA_PTE_LARGE) {
      page->address = address & ~(RTA_LARGE_PAGE_SIZE - 1);
      page->size = RTA_LARGE_PAGE_SIZE;
      if (map_page(walker, phys, page))
         return true;

      /* Behind an IOMMU, a large page may be scattered all the same. */
      phys += (address - page->address) & ~(RTA_PAGE_SIZE - 1);
   }

   page->address = address & ~(RTA_PAGE_SIZE - 1);
   page->size = RTA_PAGE_SIZE;
   return map_page(walker, phys, page);
}

static bool
continues(const struct rta_extent *first, const struct rta_extent *second)
{
   return first->address + first->size == second->address &&
          first->host + first->size == second->host && first->writable == second->writable;
}

static bool
walk_extent(const struct rta_tlb *tlb, uint64_t address, struct rta_extent *extent)
{
   struct walker walker = {.config = tlb->config, .root = tlb->root};
   struct rta_extent page;

   if (!find_page(&walker, address, extent))
      return false;

   while (find_page(&walker, extent->address + extent->size, &page) && continues(extent, &page))
      extent->size += page.size;

   while (find_page(&walker, extent->address - 1, &page) && continues(&page, extent)) {
      page.size += extent->size;
      *extent = page;
   }
   return true;
}

/* The physical address of the small page at an address. False unless it allows the access. */
static bool
find_phys(struct walker *walker, uint64_t address, bool write, uint64_t *phys)
{
   const uint64_t entry = find_entry(walker, address);

   *phys = (entry & RTA_PTE_ADDRESS) + (entry & RTA_PTE_LARGE ? address % RTA_LARGE_PAGE_SIZE : 0);
   return entry && (!write || entry & RTA_PTE_WRITE);
}

bool
rta_tlb_walk_pages(const struct rta_tlb *tlb, uint64_t address, uint32_t count, bool write,
                   uint8_t **pages)
{
   struct walker walker = {.config = tlb->config, .root = tlb->root};
   struct rta_extent page = {.size = RTA_PAGE_SIZE, .writable = write};
   uint64_t phys, lowest = UINT64_MAX;

   /* The bus's answer reaches upwards, so that for the lowest page usually covers the others. */
   for (uint32_t i = 0; i < count; i++) {
      if (!find_phys(&walker, address + i * RTA_PAGE_SIZE, write, &phys))
         return false;
      lowest = phys < lowest ? phys : lowest;
   }
   if (count && !map_page(&walker, lowest, &page))
      return false;

   for (uint32_t i = 0; i < count; i++) {
      if (!find_phys(&walker, address + i * RTA_PAGE_SIZE, write, &phys) ||
          !map_page(&walker, phys, &page))
         return false;
      pages[i] = page.host;
   }
   return true;
}

/* How many of the long extents start at or below an address. */
static uint32_t
rank(const struct rta_tlb *tlb, uint64_t address)
{
   uint32_t low = 0, high = tlb->extent_count;

   while (low < high) {
      const uint32_t middle = (low + high) / 2;
      if (tlb->extents[middle].address <= address)
         low = middle + 1;
      else
         high = middle;
   }
   return low;
}

static void
keep_long_extent(struct rta_tlb *tlb, const struct rta_extent *extent)
{
   if (tlb->extent_count == RTA_TLB_EXTENTS)
      tlb->extent_count = 0;

   /* New mappings need no flush, so this extent may have swallowed some that are known. */
   const uint32_t first = extent->address ? rank(tlb, extent->address - 1) : 0;
   const uint32_t end = rank(tlb, extent->address + extent->size - 1);
   const uint32_t after = tlb->extent_count - end;

   memmove(&tlb->extents[first + 1], &tlb->extents[end], after * sizeof(*extent));
   tlb->extents[first] = *extent;
   tlb->extent_count = first + 1 + after;
}

const struct rta_extent *
rta_tlb_miss(struct rta_tlb *tlb, uint64_t address)
{
   const uint32_t below = rank(tlb, address);
   struct rta_extent extent;

   if (below && rta_extent_holds(&tlb->extents[below - 1], address))
      extent = tlb->extents[below - 1];
   else if (!walk_extent(tlb, address, &extent))
      return NULL;
   else if (extent.size >= LONG_EXTENT)
      keep_long_extent(tlb, &extent);

   struct rta_tlb_slot *slot = rta_tlb_slot(tlb, address);
   *slot = (struct rta_tlb_slot){tlb->generation, extent};
   return &slot->extent;
}

void
rta_tlb_reset(struct rta_tlb *tlb, const struct rta_card_config *config, uint64_t root)
{
   tlb->config = config;
   tlb->root = root;
   tlb->generation++;
   tlb->extent_count = 0;
}
