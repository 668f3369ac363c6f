/* SPDX-License-Identifier: MIT */

/* The trace-rays packet, and the way from a record of a shader binding table to a running wave. */

#include "mark.h"
#include "ray.h"

/* Neighbouring rays take the same way through a structure, so a wave is a square where it can be.
 */
#define MAX_TILE_HEIGHT_LOG2 3
#define WAVE_LANES_LOG2      6

/*
 * A core keeps each shader's waves, with their ray queries, until it has borrowed this much memory,
 * and decoded programs until it has borrowed more. Beyond that, a shader gets them anew for each
 * call. So a pipeline of any size runs in bounded memory.
 */
#define MEMORY_FOR_WAVES    (32U << 20)
#define MEMORY_FOR_PROGRAMS (256U << 20)

struct launch {
   const struct rta_packet_trace_rays *packet;
   struct rta_ray_launch parameters;
   uint32_t tile_width_log2;
   uint32_t tiles[3];
   struct rta_grid work;
};

/* The lanes that run one shader. */
struct group {
   uint64_t key;
   uint64_t lanes;
};

static bool
may_keep(const struct rta_machine *machine, size_t limit)
{
   return !machine->pipeline->transient && machine->overflow_size < limit;
}

static struct rta_program *
load_program(struct rta_machine *machine, uint64_t address)
{
   struct rta_shader_header header;

   machine->stopped |= !rta_shader_header_load(machine->core, address, &header);
   return machine->stopped ? NULL : rta_program_load(machine, address, &header);
}

/* Finds a key's entry in the packet's table, and its index there. */
static bool
search(struct rta_machine *machine, uint64_t key, struct rta_pipeline_shader *entry,
       uint32_t *index)
{
   const struct rta_packet_trace_rays *packet = machine->pipeline->packet;
   uint32_t low = 0;
   uint32_t high = packet->shader_count;

   while (low < high) {
      *index = low + (high - low) / 2;
      if (!rta_machine_read(machine, packet->shaders + *index * sizeof(*entry), entry,
                            sizeof(*entry)))
         return false;
      if (entry->key == key)
         return true;

      if (entry->key < key)
         low = *index + 1;
      else
         high = *index;
   }

   rta_machine_fault(machine, RTA_FAULT_SHADER, packet->shaders);
   return false;
}

/* The program that is kept for a key. If none can be, it is NULL and address is the shader's. */
static struct rta_program *
kept_program(struct rta_machine *machine, uint64_t key, uint64_t *address)
{
   struct rta_pipeline_state *pipeline = machine->pipeline;
   const unsigned slot = key % RTA_KEY_CACHE_SIZE;
   struct rta_pipeline_shader entry;
   uint32_t index;

   if (pipeline->recent[slot].key == key)
      return pipeline->recent[slot].program;
   if (!search(machine, key, &entry, &index))
      return NULL;

   if (!pipeline->programs[index] && may_keep(machine, MEMORY_FOR_PROGRAMS))
      pipeline->programs[index] = load_program(machine, entry.address);
   if (pipeline->programs[index]) {
      pipeline->recent[slot].key = key;
      pipeline->recent[slot].program = pipeline->programs[index];
   }
   *address = entry.address;
   return pipeline->programs[index];
}

static bool
run_wave(struct rta_wave *wave, struct rta_call *call, uint64_t lanes)
{
   struct rta_pipeline_state *pipeline = wave->machine->pipeline;

   if (wave->program->header.stage != call->stage)
      return rta_machine_fault(wave->machine, RTA_FAULT_SHADER, call->records->table->address);

   wave->active = lanes;
   wave->call = call;
   wave->windows[RTA_WINDOW_PAYLOAD] = call->payload;
   wave->windows[RTA_WINDOW_ATTRIBUTES] = call->attributes;

   pipeline->depth++;
   const bool running = rta_wave_run(wave, wave->program->ops);
   pipeline->depth--;
   return running;
}

/* Runs a shader in memory that is freed afterwards. If program is NULL, it is loaded there too. */
static bool
run_transient(struct rta_machine *machine, struct rta_call *call, uint64_t lanes,
              struct rta_program *program, uint64_t address)
{
   struct rta_pipeline_state *pipeline = machine->pipeline;
   const struct rta_machine_mark mark = rta_machine_mark(machine);
   struct rta_trace *const trace = pipeline->traces[pipeline->depth + 1];
   const bool was_transient = pipeline->transient;

   pipeline->transient = true;
   if (!program)
      program = load_program(machine, address);

   struct rta_wave *wave = program ? rta_wave_create(machine, program) : NULL;
   const bool running = wave && run_wave(wave, call, lanes);

   pipeline->transient = was_transient;
   pipeline->traces[pipeline->depth + 1] = trace;
   rta_machine_release(machine, mark);
   return running;
}

static bool
run_group(struct rta_machine *machine, struct rta_call *call, struct group group)
{
   const struct rta_pipeline_state *pipeline = machine->pipeline;
   uint64_t address = 0;
   struct rta_program *program = kept_program(machine, group.key, &address);

   if (machine->stopped)
      return false;
   if (pipeline->depth == RTA_ISA_MAX_CALL_DEPTH)
      return rta_machine_fault(machine, RTA_FAULT_SHADER, call->records->table->address);

   /* A wave that is kept allocates its queries as it runs, so it cannot run within one that is not.
    */
   if (!program || pipeline->transient || (!program->idle && !may_keep(machine, MEMORY_FOR_WAVES)))
      return run_transient(machine, call, group.lanes, program, address);

   struct rta_wave *wave = program->idle ? program->idle : rta_wave_create(machine, program);
   if (!wave)
      return false;

   program->idle = wave->next_idle;
   const bool running = run_wave(wave, call, group.lanes);
   wave->next_idle = program->idle;
   program->idle = wave;
   return running;
}

static enum rta_handle_slot
slot_of(enum rta_stage stage)
{
   if (stage == RTA_STAGE_ANY_HIT)
      return RTA_HANDLE_ANY_HIT;
   return stage == RTA_STAGE_INTERSECTION ? RTA_HANDLE_INTERSECTION : RTA_HANDLE_MAIN;
}

bool
rta_call_shaders(struct rta_machine *machine, struct rta_call *call, uint64_t lanes)
{
   const struct rta_record_table *table = call->records->table;
   const uint32_t *indices = call->records->index.lane;
   const uint64_t keys = table->address + slot_of(call->stage) * sizeof(uint64_t);
   struct group groups[RTA_WAVE_LANES];
   unsigned count = 0;

   while (lanes && table->address) {
      const uint32_t index = indices[rta_first_lane(lanes)];
      const uint64_t same = lanes & rta_lanes_equal(machine, indices, index);
      uint64_t key;
      unsigned i = 0;

      if (!rta_machine_read(machine, keys + index * table->stride, &key, sizeof(key)))
         return false;

      while (i < count && groups[i].key != key)
         i++;
      if (i == count)
         groups[count++] = (struct group){.key = key};
      groups[i].lanes |= same;
      lanes &= ~same;
   }

   for (unsigned i = 0; i < count; i++) {
      if (groups[i].key && !run_group(machine, call, groups[i]))
         return false;
   }
   return true;
}

/* Sets the launch ids of a tile, and returns its lanes that lie within the launch. */
static uint64_t
enter_tile(struct rta_pipeline_state *pipeline, const struct launch *launch, uint64_t tile)
{
   const uint32_t *size = launch->parameters.size;
   const uint32_t shift = launch->tile_width_log2;
   const uint64_t row = tile / launch->tiles[0];
   const uint32_t x = tile % launch->tiles[0] << shift;
   const uint32_t y = row % launch->tiles[1] << (WAVE_LANES_LOG2 - shift);
   const uint32_t z = row / launch->tiles[1];
   struct rta_lanes *id = pipeline->launch_id;
   uint64_t lanes = 0;

   for (uint32_t lane = 0; lane < RTA_WAVE_LANES; lane++) {
      id[0].lane[lane] = x + (lane & ((1U << shift) - 1));
      id[1].lane[lane] = y + (lane >> shift);
      id[2].lane[lane] = z;
   }

   if (id[0].lane[RTA_WAVE_LANES - 1] < size[0] && id[1].lane[RTA_WAVE_LANES - 1] < size[1])
      return RTA_ALL_LANES;
   for (uint32_t lane = 0; lane < RTA_WAVE_LANES; lane++)
      lanes |= (uint64_t)(id[0].lane[lane] < size[0] && id[1].lane[lane] < size[1]) << lane;
   return lanes;
}

static void
run_tiles(struct rta_machine *machine, struct launch *launch)
{
   const struct rta_record_table table = {.address = launch->parameters.generation_record};
   const struct rta_records records = {.table = &table};
   struct rta_call call = {.stage = RTA_STAGE_RAY_GENERATION, .records = &records};
   uint64_t tile;
   uint64_t end;

   while (rta_machine_poll(machine) && rta_grid_take(&launch->work, &tile, &end)) {
      for (; tile < end; tile++) {
         if (!rta_call_shaders(machine, &call, enter_tile(machine->pipeline, launch, tile)))
            return;
      }
   }
}

static void
work(struct rta_core *core, void *data)
{
   struct launch *launch = data;
   const struct rta_packet_trace_rays *packet = launch->packet;
   struct rta_pipeline_state pipeline = {.packet = packet, .launch = &launch->parameters};
   struct rta_machine machine;

   if (rta_machine_init(&machine, core, packet->constants, packet->header.size - sizeof(*packet)))
      pipeline.programs = rta_machine_zalloc(&machine, packet->shader_count * sizeof(void *));

   if (pipeline.programs) {
      machine.pipeline = &pipeline;
      memcpy(&machine.system[RTA_SYSTEM_SIZE], launch->parameters.size,
             sizeof(launch->parameters.size));
      run_tiles(&machine, launch);
   }
   rta_machine_finish(&machine);
}

static uint32_t
count_tiles(uint64_t size, uint32_t tile_log2)
{
   return (size + (1U << tile_log2) - 1) >> tile_log2;
}

void
rta_launch_execute(struct rta_core *core, const struct rta_packet_trace_rays *packet,
                   uint64_t address)
{
   struct launch launch = {.packet = packet, .parameters = packet->launch};
   const uint32_t *size = launch.parameters.size;
   uint32_t height_log2 = 0;

   if (packet->header.size - sizeof(*packet) > RTA_MAX_CONSTANTS_SIZE || packet->launch.pad ||
       packet->shader_count > RTA_MAX_PIPELINE_SHADERS) {
      rta_core_fault(core, RTA_FAULT_PACKET, address);
      return;
   }

   if (packet->indirect_launch && !rta_core_read(core, packet->indirect_launch, &launch.parameters,
                                                 offsetof(struct rta_ray_launch, pad)))
      return;
   if (packet->indirect_size && !rta_core_read(core, packet->indirect_size, launch.parameters.size,
                                               sizeof(launch.parameters.size)))
      return;

   /* A narrow launch gets taller tiles. */
   while (
      height_log2 < WAVE_LANES_LOG2 && size[1] >> (height_log2 + 1) &&
      (height_log2 < MAX_TILE_HEIGHT_LOG2 || size[0] <= 1U << (WAVE_LANES_LOG2 - 1 - height_log2)))
      height_log2++;

   launch.tile_width_log2 = WAVE_LANES_LOG2 - height_log2;
   launch.tiles[0] = count_tiles(size[0], launch.tile_width_log2);
   launch.tiles[1] = count_tiles(size[1], height_log2);
   launch.tiles[2] = size[2];
   rta_grid_share(core, &launch.work, launch.tiles, address, work, &launch);
}
