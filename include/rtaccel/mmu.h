/* SPDX-License-Identifier: MIT */

/*
 * Page tables: four levels of 512 little-endian 64-bit entries over a 48-bit address space.
 * Level 0 maps 4 KiB pages and level 3 is the root. A table is one page, in VRAM or system memory.
 */

#ifndef RTACCEL_MMU_H
#define RTACCEL_MMU_H

#include "regs.h"

#define RTA_VA_BITS         48
#define RTA_PAGE_SHIFT      12
#define RTA_PAGE_SIZE       (1ULL << RTA_PAGE_SHIFT)
#define RTA_PT_LEVELS       4
#define RTA_PT_BITS         9
#define RTA_PT_ENTRIES      (1U << RTA_PT_BITS)
#define RTA_LARGE_PAGE_SIZE (RTA_PAGE_SIZE << RTA_PT_BITS)

#define RTA_PTE_VALID   (1ULL << 0)
#define RTA_PTE_WRITE   (1ULL << 1) /* read in the entry that maps the page, not in those above */
#define RTA_PTE_LARGE   (1ULL << 2) /* level 1 only: maps an aligned 2 MiB page, not a table */
#define RTA_PTE_ADDRESS (RTA_PHYS_SYSTEM | 0x000ffffffffff000ULL) /* a physical address */

/* log2 of the bytes that one entry of this level spans. */
static inline unsigned int
rta_pt_shift(unsigned int level)
{
   return RTA_PAGE_SHIFT + level * RTA_PT_BITS;
}

static inline unsigned int
rta_pt_index(uint64_t address, unsigned int level)
{
   return (address >> rta_pt_shift(level)) & (RTA_PT_ENTRIES - 1);
}

#endif
