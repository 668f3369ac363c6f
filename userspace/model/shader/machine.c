/* SPDX-License-Identifier: MIT */

/* A core's memory and polling while it runs shaders, and the sharing of a packet among cores. */

#include <stdatomic.h>
#include <stdlib.h>

#include "simd/paths.h"

#include "mark.h"

/* Nearly every packet fits in the arena. The rest borrow memory, up to a limit for each core. */
#define ARENA_SIZE        (4U << 20)
#define MAX_OVERFLOW_SIZE (512U << 20)

#define INSTRUCTIONS_PER_POLL 1024

#define MAX_ITEMS     (1ULL << 48)
#define RUNS_PER_CORE 64
#define MAX_RUN       32

struct rta_overflow {
   alignas(RTA_SCALAR_SIZE) struct rta_overflow *next;
};

static const void *
tracer_translate(void *opaque, uint64_t address, uint64_t *size)
{
   const struct rta_machine *machine = opaque;
   struct rta_extent extent;

   if (!rta_core_translate(machine->core, address, &extent))
      return NULL;

   *size = extent.size - (address - extent.address);
   return extent.host + (address - extent.address);
}

static bool
tracer_poll(void *opaque)
{
   return rta_machine_poll(opaque);
}

bool
rta_machine_init(struct rta_machine *machine, struct rta_core *core, const uint8_t *arguments,
                 uint32_t argument_size)
{
   *machine = (struct rta_machine){
      .core = core,
      .path = RTA_BEST_PATH(&rta_path),
      .tracer = {.opaque = machine, .translate = tracer_translate, .poll = tracer_poll},
      .budget = INSTRUCTIONS_PER_POLL,
      .arguments = arguments,
      .argument_size = argument_size,
      .free = rta_core_arena(core, RTA_ARENA_SHADER, ARENA_SIZE),
      .free_size = ARENA_SIZE,
   };
   return machine->free;
}

struct rta_machine_mark
rta_machine_mark(const struct rta_machine *machine)
{
   return (struct rta_machine_mark){machine->free, machine->free_size, machine->overflow_size,
                                    machine->overflow};
}

void
rta_machine_release(struct rta_machine *machine, struct rta_machine_mark mark)
{
   while (machine->overflow != mark.overflow) {
      struct rta_overflow *next = machine->overflow->next;

      free(machine->overflow);
      machine->overflow = next;
   }
   machine->free = mark.free;
   machine->free_size = mark.free_size;
   machine->overflow_size = mark.overflow_size;
}

void
rta_machine_finish(struct rta_machine *machine)
{
   rta_machine_release(machine, (struct rta_machine_mark){0});
}

static bool
borrow(struct rta_machine *machine, size_t size)
{
   struct rta_overflow *block = NULL;

   size = size > ARENA_SIZE ? size : ARENA_SIZE;
   if (size <= MAX_OVERFLOW_SIZE - machine->overflow_size)
      block = aligned_alloc(RTA_SCALAR_SIZE, sizeof(*block) + size);
   if (!block)
      return rta_machine_fault(machine, RTA_FAULT_RESOURCES, 0);

   block->next = machine->overflow;
   machine->overflow = block;
   machine->overflow_size += size;
   machine->free = (uint8_t *)(block + 1);
   machine->free_size = size;
   return true;
}

void *
rta_machine_alloc(struct rta_machine *machine, size_t size)
{
   size = (size + RTA_SCALAR_SIZE - 1) / RTA_SCALAR_SIZE * RTA_SCALAR_SIZE;
   if (size > machine->free_size && !borrow(machine, size))
      return NULL;

   void *memory = machine->free;
   machine->free += size;
   machine->free_size -= size;
   return memory;
}

void *
rta_machine_zalloc(struct rta_machine *machine, size_t size)
{
   void *memory = rta_machine_alloc(machine, size);

   return memory ? memset(memory, 0, size) : NULL;
}

/* No instruction keeps a host pointer, so a flush asks nothing of us. */
bool
rta_machine_poll(struct rta_machine *machine)
{
   machine->budget = INSTRUCTIONS_PER_POLL;
   machine->stopped |= rta_core_poll(machine->core) == RTA_POLL_STOP;
   return !machine->stopped;
}

bool
rta_machine_read(struct rta_machine *machine, uint64_t address, void *to, uint64_t size)
{
   machine->stopped |= !rta_core_read(machine->core, address, to, size);
   return !machine->stopped;
}

const struct rta_op *
rta_machine_fault(struct rta_machine *machine, enum rta_fault fault, uint64_t address)
{
   rta_core_fault(machine->core, fault, address);
   machine->stopped = true;
   return NULL;
}

void
rta_grid_share(struct rta_core *core, struct rta_grid *items, const uint32_t size[3],
               uint64_t packet_address, void (*work)(struct rta_core *core, void *data), void *data)
{
   const uint64_t cores = rta_core_count(core);

   if (__builtin_mul_overflow((uint64_t)size[0] * size[1], size[2], &items->count) ||
       items->count > MAX_ITEMS) {
      rta_core_fault(core, RTA_FAULT_PACKET, packet_address);
      return;
   }

   const uint64_t run = items->count / (cores * RUNS_PER_CORE) + 1;
   items->run = run < MAX_RUN ? run : MAX_RUN;
   atomic_init(&items->next, 0);

   if (items->count == 1)
      work(core, data);
   else if (items->count > 1)
      rta_core_parallel(core, items->count < cores ? items->count : cores, work, data);
}

bool
rta_grid_take(struct rta_grid *items, uint64_t *first, uint64_t *end)
{
   *first = atomic_fetch_add_explicit(&items->next, items->run, memory_order_relaxed);
   *end = *first + items->run < items->count ? *first + items->run : items->count;
   return *first < items->count;
}
