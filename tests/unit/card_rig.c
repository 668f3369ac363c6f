/* SPDX-License-Identifier: MIT */

#include "card_rig.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>

#define PATIENCE_SECONDS 120
#define READ_WRITE       (RTA_PTE_VALID | RTA_PTE_WRITE)

static void
require(bool condition, const char *what)
{
   if (!condition) {
      fprintf(stderr, "card rig: %s\n", what);
      abort();
   }
}

static void *
bus_map(void *opaque, uint64_t address, uint64_t *size, bool write)
{
   const struct rig *rig = opaque;
   uint64_t end = rig->scatter_from;

   if (address >= RIG_MEMORY_SIZE)
      return NULL;
   if (address >= rig->scatter_from) {
      address ^= RTA_PAGE_SIZE;
      end = (address | (RTA_PAGE_SIZE - 1)) + 1;
   }
   if (*size > end - address)
      *size = end - address;
   return rig->system + address;
}

static void
bus_interrupt(void *opaque, uint32_t vector)
{
   struct rig *rig = opaque;

   require(vector == RTA_MSIX_FENCE, "unknown interrupt");
   pthread_mutex_lock(&rig->lock);
   rig->interrupts++;
   pthread_cond_broadcast(&rig->interrupted);
   pthread_mutex_unlock(&rig->lock);
}

/* Between two guards, so that a stray access crashes. */
static uint8_t *
map_memory(void)
{
   uint8_t *memory = mmap(NULL, 3 * RIG_MEMORY_SIZE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

   require(memory != MAP_FAILED &&
              !mprotect(memory + RIG_MEMORY_SIZE, RIG_MEMORY_SIZE, PROT_READ | PROT_WRITE),
           "no memory");
   return memory + RIG_MEMORY_SIZE;
}

struct rig *
rig_create(uint32_t cores)
{
   struct rig *rig = malloc(sizeof(*rig));

   require(rig, "no memory");
   *rig = (struct rig){
      .vram = map_memory(),
      .system = map_memory(),
      .scatter_from = RIG_MEMORY_SIZE,
      .lock = PTHREAD_MUTEX_INITIALIZER,
      .interrupted = PTHREAD_COND_INITIALIZER,
   };
   rig->card = rta_card_create(&(struct rta_card_config){
      .abi = RTA_CARD_ABI,
      .cores = cores,
      .vram = rig->vram,
      .vram_size = RIG_MEMORY_SIZE,
      .bus = {.opaque = rig, .map = bus_map, .interrupt = bus_interrupt},
   });
   require(rig->card, "no card");

   rig->root = rig_alloc(rig, RTA_PAGE_SIZE, true);
   rig->ring = rig_alloc(rig, RTA_PAGE_SIZE, true);
   rig->fence = rig_alloc(rig, RTA_PAGE_SIZE, true);

   const uint64_t stream = rig_alloc(rig, RIG_STREAM_SIZE, true);
   rig_map(rig, RIG_STREAM, stream, RIG_STREAM_SIZE, RTA_PTE_VALID | RTA_PTE_LARGE);
   rig->stream = rig_host(rig, stream);

   rig_start_ring(rig);
   return rig;
}

void
rig_destroy(struct rig *rig)
{
   rta_card_destroy(rig->card);
   munmap(rig->vram - RIG_MEMORY_SIZE, 3 * RIG_MEMORY_SIZE);
   munmap(rig->system - RIG_MEMORY_SIZE, 3 * RIG_MEMORY_SIZE);
   free(rig);
}

void
rig_start_ring(struct rig *rig)
{
   rig->tail = 0;
   rta_card_write(rig->card, RTA_REG_RING_BASE_LO, (uint32_t)rig->ring);
   rta_card_write(rig->card, RTA_REG_RING_BASE_HI, rig->ring >> 32);
   rta_card_write(rig->card, RTA_REG_RING_SIZE, RIG_RING_SIZE);
   rta_card_write(rig->card, RTA_REG_CONTROL, RTA_CONTROL_RING | RTA_CONTROL_IRQ);
}

uint64_t
rig_alloc(struct rig *rig, uint64_t size, bool system)
{
   const uint64_t alignment = size >= RTA_LARGE_PAGE_SIZE ? RTA_LARGE_PAGE_SIZE : RTA_PAGE_SIZE;
   uint64_t *used = system ? &rig->system_used : &rig->vram_used;
   const uint64_t start = (*used + alignment - 1) & ~(alignment - 1);

   *used = start + size;
   require(*used <= RIG_MEMORY_SIZE, "out of memory");
   return start | (system ? RTA_PHYS_SYSTEM : 0);
}

void *
rig_host(struct rig *rig, uint64_t phys)
{
   uint64_t size = 1;

   return phys & RTA_PHYS_SYSTEM ? bus_map(rig, phys & ~RTA_PHYS_SYSTEM, &size, true)
                                 : rig->vram + phys;
}

uint64_t *
rig_entry(struct rig *rig, uint64_t address, unsigned level)
{
   uint64_t *table = rig_host(rig, rig->root);

   for (unsigned above = RTA_PT_LEVELS - 1; above > level; above--) {
      uint64_t *entry = &table[rta_pt_index(address, above)];

      if (!*entry)
         __atomic_store_n(entry, rig_alloc(rig, RTA_PAGE_SIZE, true) | RTA_PTE_VALID,
                          __ATOMIC_RELEASE);
      table = rig_host(rig, *entry & RTA_PTE_ADDRESS);
   }
   return &table[rta_pt_index(address, level)];
}

void
rig_map(struct rig *rig, uint64_t address, uint64_t phys, uint64_t size, uint64_t flags)
{
   const unsigned level = flags & RTA_PTE_LARGE ? 1 : 0;

   for (uint64_t offset = 0; offset < size; offset += 1ULL << rta_pt_shift(level))
      __atomic_store_n(rig_entry(rig, address + offset, level), flags ? (phys + offset) | flags : 0,
                       __ATOMIC_RELEASE);
}

void *
rig_buffer(struct rig *rig, uint64_t address, uint64_t size)
{
   const uint64_t phys = rig_alloc(rig, size, false);

   rig_map(rig, address, phys, size, READ_WRITE);
   return rig_host(rig, phys);
}

void *
rig_packet(struct rig *rig, uint32_t opcode, size_t size)
{
   struct rta_packet *packet = (void *)(rig->stream + rig->stream_size);

   size = (size + RTA_PACKET_ALIGNMENT - 1) / RTA_PACKET_ALIGNMENT * RTA_PACKET_ALIGNMENT;
   require(size <= RIG_STREAM_SIZE - rig->stream_size, "stream too long");
   rig->stream_size += size;

   memset(packet, 0, size);
   *packet = (struct rta_packet){opcode, size};
   return packet;
}

uint32_t
rig_submit_entry(struct rig *rig, struct rta_ring_entry entry)
{
   struct rta_ring_entry *ring = rig_host(rig, rig->ring);

   if (rig->tail >= RIG_RING_SIZE)
      rig_wait(rig, rig->tail - RIG_RING_SIZE + 1);

   entry.seqno = rig->tail + 1;
   ring[rig->tail % RIG_RING_SIZE] = entry;
   rta_card_write(rig->card, RTA_REG_RING_TAIL, ++rig->tail);
   return entry.seqno;
}

uint32_t
rig_submit(struct rig *rig)
{
   const struct rta_ring_entry entry = {rig->root, RIG_STREAM, rig->stream_size,
                                        .fence = rig->fence};

   rig->stream_size = 0;
   return rig_submit_entry(rig, entry);
}

/* Sleeps until the next interrupt, or for a millisecond. */
static void
pause_briefly(struct rig *rig, uint32_t interrupts, time_t start)
{
   struct timespec until;

   require(time(NULL) - start < PATIENCE_SECONDS, "the card does not answer");
   clock_gettime(CLOCK_REALTIME, &until);
   until.tv_nsec += 1000000;
   until.tv_sec += until.tv_nsec / 1000000000;
   until.tv_nsec %= 1000000000;

   pthread_mutex_lock(&rig->lock);
   if (rig->interrupts == interrupts)
      pthread_cond_timedwait(&rig->interrupted, &rig->lock, &until);
   pthread_mutex_unlock(&rig->lock);
}

static uint32_t
count_interrupts(struct rig *rig)
{
   pthread_mutex_lock(&rig->lock);
   const uint32_t count = rig->interrupts;
   pthread_mutex_unlock(&rig->lock);
   return count;
}

struct rta_fence_record
rig_wait_or_abort(struct rig *rig, uint32_t seqno, unsigned milliseconds)
{
   for (const time_t start = time(NULL);;) {
      const uint32_t interrupts = count_interrupts(rig);
      const uint32_t head = rta_card_read(rig->card, RTA_REG_RING_HEAD);

      /* With jobs still to run, the record is the card's. */
      if (head >= seqno)
         return head == rig->tail ? *(struct rta_fence_record *)rig_host(rig, rig->fence)
                                  : (struct rta_fence_record){0};
      if (milliseconds == 0)
         rta_card_write(rig->card, RTA_REG_ABORT, seqno);
      else
         milliseconds--;
      pause_briefly(rig, interrupts, start);
   }
}

struct rta_fence_record
rig_wait(struct rig *rig, uint32_t seqno)
{
   return rig_wait_or_abort(rig, seqno, UINT32_MAX);
}

struct rta_fence_record
rig_run(struct rig *rig)
{
   return rig_wait(rig, rig_submit(rig));
}

void
rig_wait_register(struct rig *rig, uint32_t offset, uint32_t mask, uint32_t value)
{
   for (const time_t start = time(NULL); (rta_card_read(rig->card, offset) & mask) != value;)
      pause_briefly(rig, count_interrupts(rig), start);
}

void
rig_wait_interrupts(struct rig *rig, uint32_t count)
{
   for (const time_t start = time(NULL); count_interrupts(rig) < count;)
      pause_briefly(rig, count - 1, start);
   require(count_interrupts(rig) == count, "too many interrupts");
}
