/* SPDX-License-Identifier: MIT */

/* Turns instructions whose registers are allocated into a binary. */

#include <stdlib.h>

#include "util/blob.h"

#include "ir.h"

#define UNUSED_CONSTANT UINT32_MAX

static void
write_constants(struct rta_ir *ir, struct blob *out, bool arguments)
{
   util_dynarray_foreach(&ir->instructions, struct rta_ir_instruction, instruction) {
      for (unsigned i = 0; i < instruction->sources && !instruction->removed; i++) {
         struct rta_ir_register *reg =
            rta_ir_register(ir, instruction->operands[instruction->destinations + i]);

         if (reg->file == RTA_FILE_CONSTANT && reg->argument == arguments &&
             reg->index == UNUSED_CONSTANT) {
            reg->index = ir->header.registers[RTA_FILE_CONSTANT]++;
            blob_write_uint32(out, reg->value);
         }
      }
   }
}

static void
write_code(struct rta_ir *ir, struct blob *out)
{
   const size_t start = out->size;
   uint32_t *position = ralloc_array(ir, uint32_t, rta_ir_length(ir));

   for (uint32_t i = 0; i < rta_ir_length(ir); i++) {
      position[i] = ir->header.instructions;
      ir->header.instructions += !rta_ir_instruction(ir, i)->removed;
   }

   util_dynarray_foreach(&ir->instructions, struct rta_ir_instruction, instruction) {
      if (instruction->removed)
         continue;

      const struct rta_instruction encoded = {
         .opcode = instruction->opcode,
         .destinations = instruction->destinations,
         .sources = instruction->sources,
         .immediate = rta_isa_has(instruction->opcode, RTA_PROP_BRANCH)
                         ? position[rta_ir_target(ir, instruction)]
                         : instruction->immediate,
      };
      blob_write_bytes(out, &encoded, sizeof(encoded));

      for (unsigned i = 0; i < instruction->destinations + instruction->sources; i++) {
         const struct rta_ir_register *reg = rta_ir_register(ir, instruction->operands[i]);
         blob_write_uint16(out, RTA_OPERAND(reg->file, reg->index));
      }
      blob_align(out, sizeof(uint32_t));
   }
   ir->header.code_size = out->size - start;
}

static void
check_limit(struct rta_ir *ir, uint32_t value, uint32_t limit, const char *what)
{
   if (value > limit)
      rta_ir_fail(ir, "the shader needs %u %s, and the card has %u", value, what, limit);
}

static void
check_limits(struct rta_ir *ir)
{
   const struct rta_shader_header *header = &ir->header;

   for (unsigned file = 0; file < RTA_FILE_COUNT; file++)
      check_limit(ir, header->registers[file], RTA_ISA_MAX_REGISTERS, "registers of one kind");
   check_limit(ir, header->instructions, RTA_ISA_MAX_INSTRUCTIONS, "instructions");
   check_limit(ir, header->data_size, RTA_ISA_MAX_DATA_SIZE, "bytes of constant data");
   check_limit(ir, header->scratch_size, RTA_ISA_MAX_SCRATCH_SIZE, "bytes of private variables");
   check_limit(ir, header->shared_size, RTA_ISA_MAX_SHARED_SIZE, "bytes of shared memory");
   check_limit(ir, header->queries, RTA_ISA_MAX_QUERIES, "ray queries");
}

void
rta_ir_encode(struct rta_ir *ir, const void *data)
{
   struct blob out;

   util_dynarray_foreach(&ir->registers, struct rta_ir_register, reg) {
      if (reg->file == RTA_FILE_CONSTANT)
         reg->index = UNUSED_CONSTANT;
   }

   blob_init(&out);
   blob_reserve_bytes(&out, sizeof(ir->header));
   if (rta_stage_is_raster(ir->header.stage))
      blob_write_bytes(&out, &ir->interface, sizeof(ir->interface));
   write_constants(ir, &out, true);
   ir->header.arguments = ir->header.registers[RTA_FILE_CONSTANT];
   write_constants(ir, &out, false);
   write_code(ir, &out);
   blob_write_bytes(&out, data, ir->header.data_size);
   blob_overwrite_bytes(&out, 0, &ir->header, sizeof(ir->header));

   check_limits(ir);
   if (out.out_of_memory)
      rta_ir_fail(ir, "out of memory");
   if (rta_ir_failed(ir)) {
      blob_finish(&out);
      return;
   }

   size_t size;
   blob_finish_get_buffer(&out, &ir->binary->code, &size);
   ir->binary->size = size;
}
