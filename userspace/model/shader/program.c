/* SPDX-License-Identifier: MIT */

/* Checks a shader binary, decodes it, and lays out its waves. */

#include "wave.h"

#define MAX_REPEATS (RTA_ISA_MAX_ACCESS_WORDS - 1)

#define STAGE(name) (1U << RTA_STAGE_##name)
#define ANY_STAGE   ((1U << RTA_STAGE_COUNT) - 1)
#define CALLER      (STAGE(RAY_GENERATION) | STAGE(CLOSEST_HIT) | STAGE(MISS))
#define HAS_RAY     (STAGE(ANY_HIT) | STAGE(CLOSEST_HIT) | STAGE(MISS) | STAGE(INTERSECTION))
#define RAY_STAGE   (HAS_RAY | STAGE(RAY_GENERATION) | STAGE(CALLABLE))

static bool
workgroup_is_valid(const struct rta_shader_header *header)
{
   const uint64_t invocations =
      (uint64_t)header->workgroup[0] * header->workgroup[1] * header->workgroup[2];

   if (header->stage != RTA_STAGE_COMPUTE)
      return !header->shared_size;
   return invocations > 0 && invocations <= RTA_ISA_MAX_INVOCATIONS &&
          header->shared_size <= RTA_ISA_MAX_SHARED_SIZE && header->groups_per_wave > 0 &&
          (header->groups_per_wave == 1 || header->groups_per_wave * invocations <= RTA_WAVE_LANES);
}

static bool
header_is_valid(const struct rta_shader_header *header)
{
   for (unsigned file = 0; file < RTA_FILE_COUNT; file++) {
      if (header->registers[file] > RTA_ISA_MAX_REGISTERS)
         return false;
   }

   return header->magic == RTA_SHADER_MAGIC && header->stage < RTA_STAGE_COUNT &&
          header->instructions > 0 && header->instructions <= RTA_ISA_MAX_INSTRUCTIONS &&
          header->code_size >= header->instructions * RTA_INSTRUCTION_SIZE(0) &&
          header->code_size <= header->instructions * RTA_INSTRUCTION_SIZE(32) &&
          header->data_size <= RTA_ISA_MAX_DATA_SIZE &&
          header->arguments <= header->registers[RTA_FILE_CONSTANT] &&
          header->scratch_size <= RTA_ISA_MAX_SCRATCH_SIZE &&
          header->queries <= RTA_ISA_MAX_QUERIES && !header->pad && workgroup_is_valid(header);
}

bool
rta_shader_header_load(struct rta_core *core, uint64_t address, struct rta_shader_header *header)
{
   if (!rta_core_read(core, address, header, sizeof(*header)))
      return false;
   if (header_is_valid(header))
      return true;

   rta_core_fault(core, RTA_FAULT_SHADER, address);
   return false;
}

static bool
interface_is_valid(const struct rta_shader_interface *interface, enum rta_stage stage)
{
   const unsigned reads = stage == RTA_STAGE_VERTEX ? RTA_MAX_VERTEX_ATTRIBUTES : RTA_SLOT_COUNT;
   const unsigned writes =
      stage == RTA_STAGE_FRAGMENT ? RTA_MAX_COLOR_ATTACHMENTS + 1 : RTA_SLOT_COUNT;

   if (interface->reads >> reads || interface->writes >> writes ||
       interface->inputs >> RTA_INPUT_SYSTEM_COUNT || interface->flags & ~RTA_SHADER_FLAGS ||
       interface->clip_distances + interface->cull_distances > RTA_MAX_CLIP_DISTANCES ||
       rta_implied_slots(interface) & ~interface->writes || interface->pad)
      return false;

   return stage != RTA_STAGE_GEOMETRY ||
          (interface->invocations > 0 && interface->invocations <= RTA_MAX_GEOMETRY_INVOCATIONS &&
           interface->output_vertices > 0 && interface->output_vertices <= 3 &&
           interface->max_vertices > 0 && interface->max_vertices <= RTA_MAX_GEOMETRY_VERTICES);
}

bool
rta_shader_interface_load(struct rta_core *core, uint64_t address, enum rta_stage stage,
                          struct rta_shader_interface *interface)
{
   address += sizeof(struct rta_shader_header);
   if (!rta_core_read(core, address, interface, sizeof(*interface)))
      return false;
   if (interface_is_valid(interface, stage))
      return true;

   rta_core_fault(core, RTA_FAULT_SHADER, address);
   return false;
}

static uint32_t
register_size(enum rta_file file)
{
   if (file == RTA_FILE_PREDICATE)
      return sizeof(uint64_t);
   return file == RTA_FILE_VECTOR ? RTA_VECTOR_SIZE : RTA_SCALAR_SIZE;
}

static void
lay_out(struct rta_program *program)
{
   uint32_t offset = sizeof(struct rta_wave);

   for (unsigned file = 0; file < RTA_FILE_COUNT; file++) {
      offset = (offset + RTA_SCALAR_SIZE - 1) / RTA_SCALAR_SIZE * RTA_SCALAR_SIZE;
      program->file_offset[file] = offset;
      offset += program->header.registers[file] * register_size(file);
   }
   program->wave_size = offset;
}

static bool
file_fits(char kind, enum rta_file file, bool written)
{
   switch (file) {
   case RTA_FILE_VECTOR:
      return kind == 'r' || kind == 'v';
   case RTA_FILE_PREDICATE:
      return kind == 'p';
   default:
      return (kind == 'r' || kind == 's') && (file == RTA_FILE_SCALAR || !written);
   }
}

static bool
decode_operands(const struct rta_program *program, uint32_t width, const char *kinds, bool written,
                const uint16_t *operands, unsigned count, struct rta_operand *decoded)
{
   const size_t length = strlen(kinds);
   const bool repeats = length > 0 && kinds[length - 1] == '+';
   const size_t fixed = length - repeats;

   if (count < fixed || count > fixed + (repeats ? MAX_REPEATS : 0))
      return false;

   for (unsigned i = 0; i < count; i++) {
      const enum rta_file file = RTA_OPERAND_FILE(operands[i]);
      const uint32_t index = RTA_OPERAND_INDEX(operands[i]);

      if (index >= program->header.registers[file] ||
          !file_fits(kinds[i < fixed ? i : fixed - 1], file, written) ||
          (written && file != RTA_OPERAND_FILE(operands[0])))
         return false;

      decoded[i].offset = program->file_offset[file] + index * register_size(file);
      decoded[i].step = file == RTA_FILE_VECTOR ? width : 0;
   }
   return true;
}

/* Handlers count on these, since a wave's stage decides whether it has a caller, quads or a sink.
 */
static uint32_t
allowed_stages(const struct rta_op *op)
{
   switch (op->opcode) {
   case RTA_ISA_BARRIER:
      return STAGE(COMPUTE);
   case RTA_ISA_TRACE:
      return CALLER;
   case RTA_ISA_CALL:
      return CALLER | STAGE(CALLABLE);
   case RTA_ISA_REPORT:
      return STAGE(INTERSECTION);
   case RTA_ISA_IGNORE_HIT:
   case RTA_ISA_END_RAY:
      return STAGE(ANY_HIT);
   case RTA_ISA_RAY_READ:
      return HAS_RAY;
   case RTA_ISA_SYSTEM:
      if (op->immediate >= RTA_SYSTEM_HIT_KIND)
         return HAS_RAY;
      return op->immediate > RTA_SYSTEM_LANE ? RAY_STAGE : ANY_STAGE;
   case RTA_ISA_INTERPOLATE:
   case RTA_ISA_LOAD_FLAT:
      return STAGE(FRAGMENT);
   case RTA_ISA_EMIT_VERTEX:
   case RTA_ISA_END_PRIMITIVE:
      return STAGE(GEOMETRY);
   default:
      return ANY_STAGE;
   }
}

static bool
immediate_is_valid(const struct rta_program *program, const struct rta_op *op, uint32_t index)
{
   const uint32_t instructions = program->header.instructions;
   const uint32_t value = op->immediate;

   switch (op->opcode) {
   case RTA_ISA_LOOP:
      return value <= index;
   case RTA_ISA_SYSTEM:
      return value < RTA_SYSTEM_VALUE_COUNT && (op->operands[0].step || value < RTA_SYSTEM_LANE);
   case RTA_ISA_SCAN:
   case RTA_ISA_SCAN64:
      return RTA_SCAN_ATOMIC(value) < RTA_ATOMIC_EXCHANGE &&
             RTA_SCAN_KIND(value) < RTA_SCAN_COUNT &&
             RTA_SCAN_CLUSTER_LOG2(value) <= __builtin_ctz(RTA_WAVE_LANES);
   case RTA_ISA_ATOMIC_GLOBAL:
   case RTA_ISA_ATOMIC_GLOBAL64:
   case RTA_ISA_ATOMIC_SHARED:
   case RTA_ISA_ATOMIC_SHARED64:
      return value < RTA_ATOMIC_COUNT;
   case RTA_ISA_QUERY_READ:
      return (value & ~RTA_RAY_VALUE_COMMITTED) < RTA_RAY_VALUE_COUNT;
   case RTA_ISA_RAY_READ:
      return value < RTA_RAY_VALUE_COUNT;
   case RTA_ISA_TEXTURE:
   case RTA_ISA_TEXTURE_STORE:
      return rta_texture_is_valid(op);
   case RTA_ISA_INTERPOLATE:
   case RTA_ISA_LOAD_FLAT:
      return value / 4 < (uint32_t)__builtin_popcountll(program->interface.reads) &&
             value % 4 + op->destinations <= 4;
   default:
      return !rta_isa_has(op->opcode, RTA_PROP_BRANCH) || (value > index && value < instructions);
   }
}

static rta_handler
choose_handler(const struct rta_op *op)
{
   static const rta_handler *const units[] = {
      rta_control_handlers, rta_memory_handlers,   rta_private_handlers, rta_query_handlers,
      rta_serial_handlers,  rta_subgroup_handlers, rta_atomic_handlers,  rta_pipeline_handlers,
      rta_texture_handlers, rta_graphics_handlers,
   };

   for (unsigned i = 0; i < sizeof(units) / sizeof(units[0]); i++) {
      if (units[i][op->opcode])
         return units[i][op->opcode];
   }
   return NULL;
}

static bool
decode_instruction(const struct rta_machine *machine, const struct rta_program *program,
                   const struct rta_instruction *in, uint32_t index, struct rta_op *op,
                   struct rta_operand *operands)
{
   const uint16_t *encoded = (const uint16_t *)(in + 1);
   const uint32_t width = machine->path->width;

   *op = (struct rta_op){NULL, operands, in->immediate, in->opcode, in->destinations, in->sources};
   if (op->opcode >= RTA_ISA_OPCODE_COUNT ||
       !decode_operands(program, width, rta_isa_info(op->opcode)->destinations, true, encoded,
                        op->destinations, operands) ||
       !decode_operands(program, width, rta_isa_info(op->opcode)->sources, false,
                        encoded + op->destinations, op->sources, operands + op->destinations) ||
       !immediate_is_valid(program, op, index) ||
       !(allowed_stages(op) & 1U << program->header.stage))
      return false;

   if (rta_isa_has(op->opcode, RTA_PROP_BRANCH))
      op->immediate = op->opcode == RTA_ISA_LOOP ? index - op->immediate : op->immediate - index;
   for (unsigned i = 0; i < RTA_NEAR_OPERANDS && i < op->destinations + op->sources; i++)
      op->offsets[i] = operands[i].offset;
   op->run = choose_handler(op);
   machine->path->bind(op, index);
   machine->path->memory->bind(op);
   return op->run;
}

/* code is the card's own copy of what lies at address. */
static bool
decode(struct rta_machine *machine, struct rta_program *program, const uint8_t *code,
       uint64_t address)
{
   const struct rta_shader_header *header = &program->header;
   struct rta_op *ops = rta_machine_alloc(machine, header->instructions * sizeof(*ops));
   struct rta_operand *operands =
      rta_machine_alloc(machine, header->code_size / sizeof(uint16_t) * sizeof(*operands));
   size_t offset = 0;

   if (!ops || !operands)
      return false;

   for (uint32_t i = 0; i < header->instructions; i++) {
      const struct rta_instruction *in = (const struct rta_instruction *)(code + offset);
      const size_t room = header->code_size - offset;

      if (room < sizeof(*in) || room < RTA_INSTRUCTION_SIZE(in->destinations + in->sources) ||
          !decode_instruction(machine, program, in, i, &ops[i], operands) ||
          (i + 1 == header->instructions && (in->opcode != RTA_ISA_END || room != sizeof(*in))))
         return rta_machine_fault(machine, RTA_FAULT_SHADER, address + offset);
      if (!rta_machine_spend(machine, 1))
         return false;

      program->has_barrier |= in->opcode == RTA_ISA_BARRIER;
      operands += in->destinations + in->sources;
      offset += RTA_INSTRUCTION_SIZE(in->destinations + in->sources);
   }
   program->ops = ops;
   return true;
}

/* The address is that of the constants. */
static struct rta_program *
load(struct rta_machine *machine, uint64_t address, const struct rta_shader_header *header,
     const struct rta_shader_interface *interface)
{
   const size_t constant_size = header->registers[RTA_FILE_CONSTANT] * sizeof(uint32_t);
   const size_t size = constant_size + header->code_size + header->data_size;
   struct rta_program *program = rta_machine_zalloc(machine, sizeof(*program));
   uint8_t *copy = rta_machine_alloc(machine, size);

   if (!program || !copy || !rta_machine_read(machine, address, copy, size))
      return NULL;

   program->header = *header;
   program->interface = *interface;
   program->constants = (const uint32_t *)copy;
   program->data = copy + constant_size + header->code_size;
   lay_out(program);
   return decode(machine, program, copy + constant_size, address + constant_size) ? program : NULL;
}

struct rta_program *
rta_program_load(struct rta_machine *machine, uint64_t address,
                 const struct rta_shader_header *header)
{
   return load(machine, address + sizeof(*header), header, &(struct rta_shader_interface){0});
}

struct rta_program *
rta_raster_program_load(struct rta_machine *machine, uint64_t address,
                        const struct rta_shader_header *header,
                        const struct rta_shader_interface *interface)
{
   return load(machine, address + sizeof(*header) + sizeof(*interface), header, interface);
}

static uint32_t
argument(const struct rta_machine *machine, uint32_t offset)
{
   uint32_t value = 0;

   if (offset + sizeof(value) <= machine->argument_size)
      memcpy(&value, machine->arguments + offset, sizeof(value));
   else if (offset < machine->argument_size)
      memcpy(&value, machine->arguments + offset, machine->argument_size - offset);
   return value;
}

static struct rta_operand
constant_register(const struct rta_program *program, uint32_t index)
{
   return (struct rta_operand){program->file_offset[RTA_FILE_CONSTANT] + index * RTA_SCALAR_SIZE};
}

void
rta_wave_set_arguments(struct rta_wave *wave)
{
   const struct rta_program *program = wave->program;

   for (uint32_t i = 0; i < program->header.arguments; i++) {
      rta_set_scalar(wave, constant_register(program, i),
                     argument(wave->machine, program->constants[i]));
   }
}

struct rta_wave *
rta_wave_create(struct rta_machine *machine, struct rta_program *program)
{
   const struct rta_shader_header *header = &program->header;
   const uint32_t rows = (header->scratch_size + sizeof(uint32_t) - 1) / sizeof(uint32_t);
   struct rta_wave *wave = rta_machine_zalloc(machine, program->wave_size);

   if (!wave)
      return NULL;

   wave->machine = machine;
   wave->program = program;
   wave->queries = rta_machine_zalloc(machine, header->queries * sizeof(void *));
   wave->windows[RTA_WINDOW_SCRATCH] = (struct rta_private){
      .rows = rta_machine_zalloc(machine, rows * sizeof(struct rta_lanes)),
      .size = rows * sizeof(uint32_t),
   };

   for (uint32_t i = header->arguments; i < header->registers[RTA_FILE_CONSTANT]; i++)
      rta_set_scalar(wave, constant_register(program, i), program->constants[i]);
   rta_wave_set_arguments(wave);
   return rta_machine_poll(machine) ? wave : NULL;
}
