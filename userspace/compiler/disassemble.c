/* SPDX-License-Identifier: MIT */

#include <ctype.h>
#include <inttypes.h>

#include "util/blob.h"
#include "util/u_math.h"

#include "ir.h"

static const char *const stage_names[RTA_STAGE_COUNT] = {
   "compute",      "ray generation", "any-hit", "closest-hit", "miss",
   "intersection", "callable",       "vertex",  "geometry",    "fragment",
};

static void
print_header(FILE *out, const struct rta_shader_header *header)
{
   fprintf(out, "%s shader: %u instructions; %u vectors, %u scalars, %u predicates, %u constants\n",
           stage_names[header->stage], header->instructions, header->registers[RTA_FILE_VECTOR],
           header->registers[RTA_FILE_SCALAR], header->registers[RTA_FILE_PREDICATE],
           header->registers[RTA_FILE_CONSTANT]);
   fprintf(out, "%u bytes of data, %u of scratch, %u shared; %u ray queries\n", header->data_size,
           header->scratch_size, header->shared_size, header->queries);
   if (header->stage == RTA_STAGE_COMPUTE) {
      fprintf(out, "workgroup %u x %u x %u, %u a wave\n", header->workgroup[0],
              header->workgroup[1], header->workgroup[2], header->groups_per_wave);
   }
}

static void
print_interface(FILE *out, const struct rta_shader_interface *interface)
{
   fprintf(out, "reads %#" PRIx64 ", writes %#" PRIx64 ", system inputs %#x, flags %#x\n",
           interface->reads, interface->writes, interface->inputs, interface->flags);
}

static void
print_operand(FILE *out, const struct rta_shader_header *header, const uint8_t *constants,
              uint16_t operand)
{
   const enum rta_file file = RTA_OPERAND_FILE(operand);
   const uint32_t index = RTA_OPERAND_INDEX(operand);

   if (file != RTA_FILE_CONSTANT || index >= header->registers[file]) {
      fprintf(out, "%c%u", "vspc"[file], index);
      return;
   }

   uint32_t value;
   memcpy(&value, constants + index * sizeof(value), sizeof(value));
   const float magnitude = fabsf(uif(value));

   if (index < header->arguments)
      fprintf(out, "argument[%u]", value);
   else if (magnitude > 1e-9F && magnitude < 1e9F)
      fprintf(out, "%#x (%g)", value, uif(value));
   else
      fprintf(out, value < 4096 ? "%u" : "%#x", value);
}

static bool
print_instruction(FILE *out, const struct rta_shader_header *header, const uint8_t *constants,
                  struct blob_reader *in)
{
   struct rta_instruction instruction = {0};

   blob_reader_align(in, sizeof(uint32_t));
   blob_copy_bytes(in, &instruction, sizeof(instruction));
   if (in->overrun || instruction.opcode >= RTA_ISA_OPCODE_COUNT)
      return false;

   for (const char *c = rta_isa_info(instruction.opcode)->name; *c; c++)
      fputc(tolower(*c), out);

   for (unsigned i = 0; i < instruction.destinations + instruction.sources; i++) {
      fputs(i == 0 ? " " : i == instruction.destinations ? " <- " : ", ", out);
      print_operand(out, header, constants, blob_read_uint16(in));
   }

   if (rta_isa_has(instruction.opcode, RTA_PROP_BRANCH))
      fprintf(out, " @%u", instruction.immediate);
   else if (rta_isa_has(instruction.opcode, RTA_PROP_VECTOR))
      fputs(instruction.immediate ? " (transient)" : "", out);
   else if (instruction.immediate)
      fprintf(out, " #%u", instruction.immediate);
   fputc('\n', out);
   return !in->overrun;
}

void
rta_disassemble(FILE *out, const void *code, uint32_t size)
{
   struct rta_shader_header header = {0};
   struct rta_shader_interface interface = {0};
   struct blob_reader in;

   blob_reader_init(&in, code, size);
   blob_copy_bytes(&in, &header, sizeof(header));
   if (rta_stage_is_raster(header.stage))
      blob_copy_bytes(&in, &interface, sizeof(interface));
   const uint8_t *constants =
      blob_read_bytes(&in, header.registers[RTA_FILE_CONSTANT] * sizeof(uint32_t));

   if (in.overrun || header.magic != RTA_SHADER_MAGIC || header.stage >= RTA_STAGE_COUNT) {
      fputs("not a shader\n", out);
      return;
   }

   print_header(out, &header);
   if (rta_stage_is_raster(header.stage))
      print_interface(out, &interface);
   for (uint32_t i = 0; i < header.instructions; i++) {
      fprintf(out, "%5u  ", i);
      if (!print_instruction(out, &header, constants, &in)) {
         fputs("malformed\n", out);
         return;
      }
   }
}
