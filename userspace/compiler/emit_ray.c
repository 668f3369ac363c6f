/* SPDX-License-Identifier: MIT */

/* Ray queries, and the calls and built-in variables of ray pipelines. */

#include "emit.h"

#define ROWS 3 /* of a transform, and the axes of a vertex */

static struct rta_regs
sources_in_order(const struct rta_emitter *e, const nir_intrinsic_instr *intrinsic,
                 const uint8_t *order, unsigned count)
{
   struct rta_regs regs = {0};

   for (unsigned i = 0; i < count; i++)
      rta_regs_append(&regs, rta_get_def(e, intrinsic->src[order ? order[i] : i].ssa));
   return regs;
}

static enum rta_isa_opcode
query_opcode(nir_intrinsic_op op)
{
   switch (op) {
   case nir_intrinsic_rq_initialize:
      return RTA_ISA_QUERY_START;
   case nir_intrinsic_rq_proceed:
      return RTA_ISA_QUERY_PROCEED;
   case nir_intrinsic_rq_confirm_intersection:
      return RTA_ISA_QUERY_CONFIRM;
   case nir_intrinsic_rq_generate_intersection:
      return RTA_ISA_QUERY_GENERATE;
   default:
      return RTA_ISA_QUERY_TERMINATE;
   }
}

void
rta_emit_query(struct rta_emitter *e, nir_intrinsic_instr *intrinsic)
{
   const nir_intrinsic_info *info = &nir_intrinsic_infos[intrinsic->intrinsic];
   const struct rta_regs result =
      rta_ir_build(e->ir, query_opcode(intrinsic->intrinsic), 0,
                   sources_in_order(e, intrinsic, NULL, info->num_srcs));

   if (info->has_dest)
      rta_set_def(e, &intrinsic->def, result);
}

void
rta_emit_query_load(struct rta_emitter *e, nir_intrinsic_instr *load)
{
   static const uint8_t values[] = {
      [nir_ray_query_value_intersection_type] = RTA_RAY_VALUE_TYPE,
      [nir_ray_query_value_intersection_t] = RTA_RAY_VALUE_T,
      [nir_ray_query_value_intersection_instance_custom_index] = RTA_RAY_VALUE_CUSTOM_INDEX,
      [nir_ray_query_value_intersection_instance_id] = RTA_RAY_VALUE_INSTANCE_ID,
      [nir_ray_query_value_intersection_instance_sbt_index] = RTA_RAY_VALUE_RECORD_OFFSET,
      [nir_ray_query_value_intersection_geometry_index] = RTA_RAY_VALUE_GEOMETRY_INDEX,
      [nir_ray_query_value_intersection_primitive_index] = RTA_RAY_VALUE_PRIMITIVE_INDEX,
      [nir_ray_query_value_intersection_barycentrics] = RTA_RAY_VALUE_BARYCENTRICS,
      [nir_ray_query_value_intersection_front_face] = RTA_RAY_VALUE_FRONT_FACE,
      [nir_ray_query_value_intersection_object_ray_direction] = RTA_RAY_VALUE_OBJECT_DIRECTION,
      [nir_ray_query_value_intersection_object_ray_origin] = RTA_RAY_VALUE_OBJECT_ORIGIN,
      [nir_ray_query_value_intersection_object_to_world] = RTA_RAY_VALUE_OBJECT_TO_WORLD,
      [nir_ray_query_value_intersection_world_to_object] = RTA_RAY_VALUE_WORLD_TO_OBJECT,
      [nir_ray_query_value_intersection_candidate_aabb_opaque] = RTA_RAY_VALUE_OPAQUE,
      [nir_ray_query_value_tmin] = RTA_RAY_VALUE_T_MIN,
      [nir_ray_query_value_flags] = RTA_RAY_VALUE_FLAGS,
      [nir_ray_query_value_world_ray_direction] = RTA_RAY_VALUE_WORLD_DIRECTION,
      [nir_ray_query_value_world_ray_origin] = RTA_RAY_VALUE_WORLD_ORIGIN,
      [nir_ray_query_value_intersection_triangle_vertex_positions] = RTA_RAY_VALUE_VERTICES,
   };
   struct rta_ir *ir = e->ir;
   const uint32_t first = values[nir_intrinsic_ray_query_value(load)] +
                          ROWS * nir_intrinsic_column(load) +
                          (nir_intrinsic_committed(load) ? RTA_RAY_VALUE_COMMITTED : 0);
   const struct rta_regs query = rta_get_def(e, load->src[0].ssa);
   struct rta_regs result = {0};

   for (unsigned i = 0; i < load->def.num_components; i++)
      rta_regs_append(&result, rta_ir_build(ir, RTA_ISA_QUERY_READ, first + i, query));

   /* SPIR-V numbers the types of a candidate from 0. */
   if (first == RTA_RAY_VALUE_TYPE)
      result.reg[0] = RTA_BUILD(ir, ISUB, result.reg[0], rta_ir_literal(ir, 1));
   if (load->def.bit_size == 1)
      result.reg[0] = RTA_BUILD(ir, INE, result.reg[0], rta_ir_literal(ir, 0));
   rta_set_def(e, &load->def, result);
}

static void
emit_call(struct rta_emitter *e, const nir_intrinsic_instr *call, enum rta_isa_opcode opcode,
          const uint8_t *order, unsigned count)
{
   if (call->src[order[0]].ssa->divergent)
      rta_ir_fail(e->ir, "unsupported payload that differs between invocations");
   rta_ir_build(e->ir, opcode, 0, sources_in_order(e, call, order, count));
}

void
rta_emit_ray_call(struct rta_emitter *e, nir_intrinsic_instr *intrinsic)
{
   /* NIR has the operands in the order of OpTraceRayKHR and OpExecuteCallableKHR. */
   static const uint8_t trace_order[] = {10, 0, 1, 2, 6, 7, 8, 9, 3, 4, 5};
   static const uint8_t call_order[] = {1, 0};

   switch (intrinsic->intrinsic) {
   case nir_intrinsic_trace_ray:
      emit_call(e, intrinsic, RTA_ISA_TRACE, trace_order, ARRAY_SIZE(trace_order));
      break;
   case nir_intrinsic_execute_callable:
      emit_call(e, intrinsic, RTA_ISA_CALL, call_order, ARRAY_SIZE(call_order));
      break;
   case nir_intrinsic_report_ray_intersection:
      rta_set_def(
         e, &intrinsic->def,
         rta_ir_build(e->ir, RTA_ISA_REPORT, e->resume, sources_in_order(e, intrinsic, NULL, 2)));
      break;
   case nir_intrinsic_ignore_ray_intersection:
      rta_ir_build(e->ir, RTA_ISA_IGNORE_HIT, 0, RTA_NO_REGS);
      break;
   default:
      rta_ir_build(e->ir, RTA_ISA_END_RAY, 0, RTA_NO_REGS);
      break;
   }
}

static enum rta_ray_value
ray_value(nir_intrinsic_op op)
{
   switch (op) {
   case nir_intrinsic_load_ray_flags:
      return RTA_RAY_VALUE_FLAGS;
   case nir_intrinsic_load_cull_mask:
      return RTA_RAY_VALUE_CULL_MASK;
   case nir_intrinsic_load_ray_t_min:
      return RTA_RAY_VALUE_T_MIN;
   case nir_intrinsic_load_ray_world_origin:
      return RTA_RAY_VALUE_WORLD_ORIGIN;
   case nir_intrinsic_load_ray_world_direction:
      return RTA_RAY_VALUE_WORLD_DIRECTION;
   case nir_intrinsic_load_ray_object_origin:
      return RTA_RAY_VALUE_OBJECT_ORIGIN;
   case nir_intrinsic_load_ray_object_direction:
      return RTA_RAY_VALUE_OBJECT_DIRECTION;
   case nir_intrinsic_load_ray_object_to_world:
      return RTA_RAY_VALUE_OBJECT_TO_WORLD;
   case nir_intrinsic_load_ray_world_to_object:
      return RTA_RAY_VALUE_WORLD_TO_OBJECT;
   case nir_intrinsic_load_primitive_id:
      return RTA_RAY_VALUE_PRIMITIVE_INDEX;
   case nir_intrinsic_load_instance_id:
      return RTA_RAY_VALUE_INSTANCE_ID;
   case nir_intrinsic_load_ray_geometry_index:
      return RTA_RAY_VALUE_GEOMETRY_INDEX;
   case nir_intrinsic_load_ray_instance_custom_index:
      return RTA_RAY_VALUE_CUSTOM_INDEX;
   default:
      return RTA_RAY_VALUE_VERTICES;
   }
}

void
rta_emit_ray_value(struct rta_emitter *e, nir_intrinsic_instr *load)
{
   const unsigned column = nir_intrinsic_has_column(load) ? nir_intrinsic_column(load) : 0;
   const uint32_t first = ray_value(load->intrinsic) + ROWS * column;
   struct rta_regs result = {0};

   for (unsigned i = 0; i < load->def.num_components; i++)
      rta_regs_append(&result, rta_ir_build(e->ir, RTA_ISA_RAY_READ, first + i, RTA_NO_REGS));
   if (first == RTA_RAY_VALUE_CULL_MASK)
      result.reg[0] = RTA_BUILD(e->ir, AND, result.reg[0], rta_ir_literal(e->ir, UINT8_MAX));
   rta_set_def(e, &load->def, result);
}
