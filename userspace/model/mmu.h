/* SPDX-License-Identifier: MIT */

/* The page-table walker and a core's TLB. */

#ifndef RTA_MODEL_MMU_H
#define RTA_MODEL_MMU_H

#include "rtaccel/mmu.h"

#include "card.h"
#include "core.h"

#define RTA_TLB_SLOTS   512
#define RTA_TLB_EXTENTS 512

struct rta_tlb_slot {
   uint64_t generation;
   struct rta_extent extent;
};

/*
 * The TLB holds whole extents, not pages. A direct-mapped table, indexed by page, answers most
 * look-ups. Behind it a sorted array keeps the long extents, which are the costly ones to walk.
 */
struct rta_tlb {
   const struct rta_card_config *config;
   uint64_t root;
   uint64_t generation; /* slots of any other are empty */
   uint32_t extent_count;
   struct rta_tlb_slot slots[RTA_TLB_SLOTS];
   struct rta_extent extents[RTA_TLB_EXTENTS];
};

/* The host memory at a physical address, or NULL. Lowers *size to what is contiguous. */
uint8_t *rta_phys_map(const struct rta_card_config *config, uint64_t address, uint64_t *size,
                      bool write);

/* Empties the TLB, in constant time, and points it at an address space. */
void rta_tlb_reset(struct rta_tlb *tlb, const struct rta_card_config *config, uint64_t root);

const struct rta_extent *rta_tlb_miss(struct rta_tlb *tlb, uint64_t address);

/* See rta_core_translate_pages(). */
bool rta_tlb_walk_pages(const struct rta_tlb *tlb, uint64_t address, uint32_t count, bool write,
                        uint8_t **pages);

static inline bool
rta_extent_holds(const struct rta_extent *extent, uint64_t address)
{
   return address - extent->address < extent->size;
}

static inline struct rta_tlb_slot *
rta_tlb_slot(struct rta_tlb *tlb, uint64_t address)
{
   /* Buffers tend to start on large pages, so the upper bits have to take part. */
   const uint64_t page = address >> RTA_PAGE_SHIFT;
   return &tlb->slots[(page ^ (page >> RTA_PT_BITS) * 37) % RTA_TLB_SLOTS];
}

/* NULL for an unmapped address. The result is overwritten by a later look-up. */
static inline const struct rta_extent *
rta_tlb_lookup(struct rta_tlb *tlb, uint64_t address)
{
   const struct rta_tlb_slot *slot = rta_tlb_slot(tlb, address);

   if (slot->generation == tlb->generation && rta_extent_holds(&slot->extent, address))
      return &slot->extent;
   return rta_tlb_miss(tlb, address);
}

#endif
