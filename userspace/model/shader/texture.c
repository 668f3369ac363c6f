/* SPDX-License-Identifier: MIT */

/* The instructions that hand a wave to the texture unit. */

#include "model/texture/texture.h"

#include "wave.h"

/* An access takes about as long as this many arithmetic instructions. */
#define COST 256

static_assert(RTA_TEXTURE_LANES == RTA_WAVE_LANES, "the texture unit takes a whole wave");

static const struct rta_op *
run_texture(struct rta_wave *wave, const struct rta_op *op)
{
   const struct rta_operand *source = op->operands + op->destinations;
   const bool scalar = op->destinations && !op->operands[0].step;
   struct rta_texture_request request;
   struct rta_lanes scalars[4];
   uint32_t varying = 0;

   request.op = RTA_TEXTURE_OP(op->immediate);
   request.lanes = scalar ? rta_lanes_for(wave, op->operands[0]) : wave->active;
   request.present = RTA_TEXTURE_INPUTS(op->immediate);
   rta_foreach_bit(input, request.present) {
      request.inputs[input] = rta_register(wave, *source);
      varying |= source->step ? 1U << input : 0;
      source++;
   }
   request.varying = varying;

   request.result_count = op->destinations;
   for (unsigned i = 0; i < op->destinations; i++)
      request.results[i] = scalar ? scalars[i].lane : rta_register(wave, op->operands[i]);

   /* The unit has reported the fault, and only the first one counts. */
   if (!RTA_BEST_PATH(rta_texture_execute)(wave->machine->core, &request))
      return rta_machine_fault(wave->machine, RTA_FAULT_SHADER, 0);

   for (unsigned i = 0; scalar && i < op->destinations; i++)
      rta_set_scalar(wave, op->operands[i], scalars[i].lane[rta_first_lane(request.lanes)]);
   return rta_machine_spend(wave->machine, COST) ? op + 1 : NULL;
}

bool
rta_texture_is_valid(const struct rta_op *op)
{
   const uint32_t inputs = RTA_TEXTURE_INPUTS(op->immediate);

   return RTA_TEXTURE_OP(op->immediate) < RTA_TEXTURE_OP_COUNT &&
          inputs >> RTA_TEXTURE_INPUT_COUNT == 0 && __builtin_popcount(inputs) == op->sources &&
          op->destinations <= 4;
}

const rta_handler rta_texture_handlers[RTA_ISA_OPCODE_COUNT] = {
   [RTA_ISA_TEXTURE] = run_texture,
   [RTA_ISA_TEXTURE_STORE] = run_texture,
};
