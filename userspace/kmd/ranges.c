/* SPDX-License-Identifier: MIT */

/* The holes form a tree by address, in which each node knows the largest hole below it. */

#include "ranges.h"

#include <stdlib.h>

#include "util/macros.h"

struct hole {
   struct rb_node node;
   uint64_t address;
   uint64_t size;
   uint64_t largest; /* in the subtree, this hole included */
};

static struct hole *
hole_of(const struct rb_node *node)
{
   return node ? rb_node_data(struct hole, node, node) : NULL;
}

static uint64_t
largest(const struct rb_node *node)
{
   return node ? hole_of(node)->largest : 0;
}

static void
update(struct rb_node *node)
{
   hole_of(node)->largest = MAX3(hole_of(node)->size, largest(node->left), largest(node->right));
}

static int
compare(const struct rb_node *a, const struct rb_node *b)
{
   return hole_of(b)->address < hole_of(a)->address ? -1 : 1;
}

static bool
add_hole(struct rta_ranges *ranges, uint64_t address, uint64_t size)
{
   struct hole *hole = malloc(sizeof(*hole));

   if (!hole)
      return false;
   *hole = (struct hole){.address = address, .size = size};
   rb_augmented_tree_insert(&ranges->holes, &hole->node, compare, update);
   ranges->free_size += size;
   return true;
}

/* The hole must keep its place in the order. It is removed if it becomes empty. */
static void
resize_hole(struct rta_ranges *ranges, struct hole *hole, uint64_t address, uint64_t size)
{
   ranges->free_size += size - hole->size;
   hole->address = address;
   hole->size = size;

   if (size) {
      for (struct rb_node *node = &hole->node; node; node = rb_node_parent(node))
         update(node);
   } else {
      rb_augmented_tree_remove(&ranges->holes, &hole->node, update);
      free(hole);
   }
}

void
rta_ranges_finish(struct rta_ranges *ranges)
{
   while (ranges->holes.root)
      resize_hole(ranges, hole_of(ranges->holes.root), 0, 0);
}

/* The last hole that starts at or below an address. */
static struct hole *
hole_from(const struct rta_ranges *ranges, uint64_t address)
{
   struct hole *found = NULL;

   for (struct rb_node *node = ranges->holes.root; node;) {
      if (hole_of(node)->address <= address) {
         found = hole_of(node);
         node = node->right;
      } else {
         node = node->left;
      }
   }
   return found;
}

void
rta_ranges_give(struct rta_ranges *ranges, uint64_t address, uint64_t size)
{
   struct hole *above = hole_from(ranges, address + size);
   struct hole *below = hole_from(ranges, address);

   assert(address && size && (!below || below->address + below->size <= address));

   if (above && above->address != address + size)
      above = NULL;
   if (below && below->address + below->size != address)
      below = NULL;

   if (below) {
      resize_hole(ranges, below, below->address, below->size + size + (above ? above->size : 0));
      if (above)
         resize_hole(ranges, above, 0, 0);
   } else if (above) {
      resize_hole(ranges, above, address, size + above->size);
   } else {
      add_hole(ranges, address, size);
   }
}

static bool
carve(struct rta_ranges *ranges, struct hole *hole, uint64_t address, uint64_t size)
{
   const uint64_t before = address - hole->address;
   const uint64_t after = hole->size - before - size;

   if (!before) {
      resize_hole(ranges, hole, address + size, after);
      return true;
   }
   if (after && !add_hole(ranges, address + size, after))
      return false;
   resize_hole(ranges, hole, hole->address, before);
   return true;
}

bool
rta_ranges_take_at(struct rta_ranges *ranges, uint64_t address, uint64_t size)
{
   struct hole *hole = hole_from(ranges, address);

   return hole && size <= hole->size && address - hole->address <= hole->size - size &&
          carve(ranges, hole, address, size);
}

/* The hole of at least this size that is nearest to one end. */
static struct hole *
first_fit(const struct rta_ranges *ranges, uint64_t size, enum rta_ranges_end end)
{
   const struct rb_node *node = ranges->holes.root;

   while (node && largest(node) >= size) {
      const struct rb_node *near = end == RTA_RANGES_LOW ? node->left : node->right;

      if (largest(near) >= size)
         node = near;
      else if (hole_of(node)->size >= size)
         return hole_of(node);
      else
         node = end == RTA_RANGES_LOW ? node->right : node->left;
   }
   return NULL;
}

/* Where in a hole the range would go, or 0. */
static uint64_t
place(const struct hole *hole, uint64_t size, uint64_t alignment, enum rta_ranges_end end)
{
   if (hole->size < size)
      return 0;

   const uint64_t last = hole->address + hole->size - size;
   const uint64_t address =
      (end == RTA_RANGES_LOW ? hole->address + alignment - 1 : last) & ~(alignment - 1);
   return address >= hole->address && address <= last ? address : 0;
}

uint64_t
rta_ranges_take(struct rta_ranges *ranges, uint64_t size, uint64_t alignment,
                enum rta_ranges_end end)
{
   struct hole *hole = first_fit(ranges, size, end);

   assert(size);

   /* Any hole with room for the padding will do. Only if there is none are the others tried. */
   if (hole && !place(hole, size, alignment, end)) {
      struct hole *roomy = first_fit(ranges, size + alignment - 1, end);

      hole = roomy ? roomy : hole;
   }
   while (hole && !place(hole, size, alignment, end))
      hole = hole_of((end == RTA_RANGES_LOW ? rb_node_next : rb_node_prev)(&hole->node));

   const uint64_t address = hole ? place(hole, size, alignment, end) : 0;
   return address && carve(ranges, hole, address, size) ? address : 0;
}
