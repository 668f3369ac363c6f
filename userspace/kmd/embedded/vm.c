/* SPDX-License-Identifier: MIT */

/*
 * A client's page tables, which live in system memory. A bind takes two passes: the first makes
 * the tables that it needs and changes no translation, so that the second cannot fail halfway.
 */

#include "rtaccel/mmu.h"

#include "embedded.h"

#define ROOT_LEVEL (RTA_PT_LEVELS - 1)

struct bind {
   struct rta_embedded_client *client;
   uint64_t address;
   uint64_t entry;
   bool commit;
   bool stale; /* the card may hold a translation that is no longer true */
};

static struct rta_pool *
table_pool(const struct rta_embedded_client *client)
{
   return &client->embedded->pools[RTA_HEAP_SYSTEM];
}

static bool
is_table(uint64_t entry, unsigned level)
{
   return level > 0 && (entry & (RTA_PTE_VALID | RTA_PTE_LARGE)) == RTA_PTE_VALID;
}

static uint64_t *
table_of(const struct rta_pool *pool, uint64_t entry)
{
   return (uint64_t *)(pool->base + ((entry & RTA_PTE_ADDRESS) - pool->phys));
}

static void
free_tables(struct rta_pool *pool, uint64_t *table, unsigned level)
{
   for (unsigned i = 0; level > 0 && i < RTA_PT_ENTRIES; i++) {
      if (is_table(table[i], level))
         free_tables(pool, table_of(pool, table[i]), level - 1);
   }
   rta_pool_free(pool, table, RTA_PAGE_SIZE);
}

/* Puts a table with the same translations in place of an empty entry or a large page. */
static bool
split(struct rta_pool *pool, uint64_t *slot)
{
   uint64_t *table = rta_pool_alloc(pool, RTA_PAGE_SIZE);

   if (!table)
      return false;
   for (unsigned i = 0; *slot && i < RTA_PT_ENTRIES; i++)
      table[i] = (*slot & ~RTA_PTE_LARGE) + i * RTA_PAGE_SIZE;

   __atomic_store_n(slot, rta_pool_phys(pool, table) | RTA_PTE_VALID, __ATOMIC_RELEASE);
   return true;
}

static void
replace(struct bind *bind, uint64_t *slot, unsigned level, uint64_t entry)
{
   struct rta_pool *pool = table_pool(bind->client);
   const uint64_t old = *slot;

   __atomic_store_n(slot, entry, __ATOMIC_RELEASE);
   bind->stale |= old && old != entry;

   if (is_table(old, level)) {
      /* A core may be in the middle of that table. */
      rta_sched_flush_tlb(bind->client);
      bind->stale = false;
      free_tables(pool, table_of(pool, old), level - 1);
   }
}

/* Whether one entry of this level can say all that the bind has to say about [start, end). */
static bool
single_entry(const struct bind *bind, unsigned level, uint64_t start, uint64_t end, uint64_t *entry)
{
   *entry = bind->entry ? bind->entry + (start - bind->address) : 0;

   if (end - start != 1ULL << rta_pt_shift(level))
      return false;
   if (level == 0 || !*entry)
      return true;

   *entry |= RTA_PTE_LARGE;
   return level == 1 && (*entry & RTA_PTE_ADDRESS) % RTA_LARGE_PAGE_SIZE == 0;
}

static bool
walk(struct bind *bind, uint64_t *table, unsigned level, uint64_t start, uint64_t end)
{
   struct rta_pool *pool = table_pool(bind->client);
   const uint64_t span = 1ULL << rta_pt_shift(level);

   for (uint64_t next, entry; start < end; start = next) {
      uint64_t *slot = &table[rta_pt_index(start, level)];

      next = MIN2(end, (start | (span - 1)) + 1);
      if (single_entry(bind, level, start, next, &entry)) {
         if (bind->commit)
            replace(bind, slot, level, entry);
      } else if (*slot || bind->entry) {
         if (!is_table(*slot, level) && !split(pool, slot))
            return false;
         if ((bind->commit || level > 1) &&
             !walk(bind, table_of(pool, *slot), level - 1, start, next))
            return false;
      }
   }
   return true;
}

bool
rta_vm_bind(struct rta_embedded_client *client, uint64_t address, uint64_t size, uint64_t entry)
{
   struct bind bind = {.client = client, .address = address, .entry = entry};

   pthread_mutex_lock(&client->vm_lock);
   bind.commit = walk(&bind, client->root, ROOT_LEVEL, address, address + size);
   if (bind.commit)
      walk(&bind, client->root, ROOT_LEVEL, address, address + size);
   if (bind.stale)
      rta_sched_flush_tlb(client);
   pthread_mutex_unlock(&client->vm_lock);
   return bind.commit;
}

bool
rta_vm_init(struct rta_embedded_client *client)
{
   client->vm_lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
   client->root = rta_pool_alloc(table_pool(client), RTA_PAGE_SIZE);
   return client->root;
}

void
rta_vm_finish(struct rta_embedded_client *client)
{
   free_tables(table_pool(client), client->root, ROOT_LEVEL);
   pthread_mutex_destroy(&client->vm_lock);
}
