/* SPDX-License-Identifier: MIT */

/*
 * The cores' working memory. A client chooses how much of it a packet needs, so the total has a
 * cap. Large arenas outlive their job, because a second build would spend more time on page faults
 * than on building, and go back to the system when the card has been idle for a while.
 */

#include <sys/mman.h>

#include "model.h"

#define SMALL_GRANULE (64U << 10)

static uint64_t
arena_cap(const struct rta_card *card)
{
   return (1ULL << 30) + 2 * card->config.vram_size;
}

/* An overrun meets a guard, not another allocation of the process. */
static size_t
mapping_size(size_t size)
{
   return size + SMALL_GRANULE;
}

static void
release(struct rta_card *card, struct rta_arena_memory *arena)
{
   if (!arena->data)
      return;

   munmap(arena->data, mapping_size(arena->size));
   card->arena_bytes -= arena->size;
   *arena = (struct rta_arena_memory){0};
}

static void *
map_memory(size_t size)
{
   void *data =
      mmap(NULL, mapping_size(size), PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

   if (data == MAP_FAILED)
      return NULL;
   if (mprotect(data, size, PROT_READ | PROT_WRITE)) {
      munmap(data, mapping_size(size));
      return NULL;
   }
   if (size >= RTA_LARGE_PAGE_SIZE)
      madvise(data, size, MADV_HUGEPAGE);
   return data;
}

static bool
grow(struct rta_card *card, struct rta_arena_memory *arena, size_t size)
{
   release(card, arena);
   if (size > arena_cap(card))
      return false;

   const size_t granule = size < RTA_LARGE_PAGE_SIZE ? SMALL_GRANULE : RTA_LARGE_PAGE_SIZE;
   size = size ? (size + granule - 1) / granule * granule : granule;

   if (atomic_fetch_add(&card->arena_bytes, size) + size <= arena_cap(card))
      arena->data = map_memory(size);
   if (!arena->data) {
      card->arena_bytes -= size;
      return false;
   }
   arena->size = size;
   return true;
}

void *
rta_core_arena(struct rta_core *core, enum rta_arena arena, size_t size)
{
   struct rta_arena_memory *memory = &core->arenas[arena];

   if ((!memory->data || size > memory->size) && !grow(core->card, memory, size))
      rta_core_fault(core, RTA_FAULT_RESOURCES, 0);
   return memory->data;
}

bool
rta_arenas_are_large(const struct rta_card *card)
{
   for (uint32_t i = 0; i < card->config.cores; i++) {
      for (unsigned j = 0; j <= RTA_ARENA_PACKET; j++) {
         if (card->cores[i].arenas[j].size > RTA_ARENA_KEEP)
            return true;
      }
   }
   return false;
}

void
rta_arenas_release(struct rta_card *card, size_t keep)
{
   for (uint32_t i = 0; i < card->config.cores; i++) {
      for (unsigned j = 0; j <= RTA_ARENA_PACKET; j++) {
         if (card->cores[i].arenas[j].size > keep)
            release(card, &card->cores[i].arenas[j]);
      }
   }
}

/* What one job leaves behind must not make the next one fail. */
void
rta_arenas_make_room(struct rta_card *card)
{
   if (card->arena_bytes > arena_cap(card) / 4)
      rta_arenas_release(card, 0);
}
