/* SPDX-License-Identifier: MIT */

/*
 * The instruction set of the shader cores. docs/isa.md is the guide to it.
 *
 * A binary is a struct rta_shader_header, then its constants, its instructions and its data, with
 * no gaps. In a stage of the raster unit, a struct rta_shader_interface comes before the constants.
 *
 * The least shader that never ends is a header with a workgroup of 1 x 1 x 1, one group a
 * wave, two instructions and 16 bytes of code, followed by
 *
 *    struct rta_instruction code[] = {{RTA_ISA_LOOP, .immediate = 0}, {RTA_ISA_END}};
 */

#ifndef RTACCEL_ISA_H
#define RTACCEL_ISA_H

#include "opcodes.h"
#include "stage_io.h"
#include "types.h"

#define RTA_WAVE_LANES 64

#define RTA_SHADER_MAGIC 0x31485352 /* "RSH1" */

#define RTA_ISA_MAX_INSTRUCTIONS (1U << 20)
#define RTA_ISA_MAX_REGISTERS    (1U << 14) /* in each file */
#define RTA_ISA_MAX_DATA_SIZE    (16U << 20)
#define RTA_ISA_MAX_SCRATCH_SIZE (128U << 10)
#define RTA_ISA_MAX_SHARED_SIZE  (64U << 10)
#define RTA_ISA_MAX_INVOCATIONS  1024
#define RTA_ISA_MAX_QUERIES      256
#define RTA_ISA_MAX_ACCESS_WORDS 16
#define RTA_ISA_MAX_CALL_DEPTH   96 /* shaders of a ray pipeline inside one another */
#define RTA_ISA_ATTRIBUTE_SIZE   32

enum rta_stage {
   RTA_STAGE_COMPUTE,
   RTA_STAGE_RAY_GENERATION,
   RTA_STAGE_ANY_HIT,
   RTA_STAGE_CLOSEST_HIT,
   RTA_STAGE_MISS,
   RTA_STAGE_INTERSECTION,
   RTA_STAGE_CALLABLE,
   RTA_STAGE_VERTEX,
   RTA_STAGE_GEOMETRY,
   RTA_STAGE_FRAGMENT,
   RTA_STAGE_COUNT,
};

static inline bool
rta_stage_is_raster(uint32_t stage)
{
   return stage == RTA_STAGE_VERTEX || stage == RTA_STAGE_GEOMETRY || stage == RTA_STAGE_FRAGMENT;
}

enum rta_file {
   RTA_FILE_VECTOR,    /* 32 bits for each lane */
   RTA_FILE_SCALAR,    /* 32 bits for the wave */
   RTA_FILE_PREDICATE, /* a bit for each lane */
   RTA_FILE_CONSTANT,  /* a scalar that cannot be written */
   RTA_FILE_COUNT,
};

#define RTA_OPERAND(file, index)   ((uint16_t)((file) << 14 | (index)))
#define RTA_OPERAND_FILE(operand)  ((enum rta_file)((operand) >> 14))
#define RTA_OPERAND_INDEX(operand) ((operand) % RTA_ISA_MAX_REGISTERS)

struct rta_shader_header {
   uint32_t magic;
   uint32_t stage; /* enum rta_stage */
   uint32_t instructions;
   uint32_t code_size; /* bytes */
   uint32_t data_size; /* bytes, for RTA_ISA_LOAD_DATA */
   uint32_t registers[RTA_FILE_COUNT];

   /*
    * The binary holds a uint32_t for each constant register. That of the first `arguments` is the
    * byte offset of its value in the packet's constants; that of the others is the value.
    */
   uint32_t arguments;

   uint32_t scratch_size; /* bytes for each lane */
   uint32_t queries;      /* ray queries */

   /* For compute shaders only. */
   uint32_t shared_size;
   uint16_t workgroup[3];
   uint16_t groups_per_wave; /* small workgroups that are neighbours in x may share a wave */
   uint32_t pad;
};
RTA_ASSERT_SIZE(struct rta_shader_header, 64);

/* Followed by a uint16_t for each destination and each source, padded to 4 bytes. */
struct rta_instruction {
   uint16_t opcode; /* enum rta_isa_opcode */
   uint8_t destinations;
   uint8_t sources;
   uint32_t immediate;
};
RTA_ASSERT_SIZE(struct rta_instruction, 8);

#define RTA_INSTRUCTION_SIZE(operands) (sizeof(struct rta_instruction) + ((operands) + 1) / 2 * 4)

enum rta_system_value {
   /* Scalars. A component follows its vector's name: RTA_SYSTEM_GROUP + 2 is z. */
   RTA_SYSTEM_WAVE,                        /* within the workgroup */
   RTA_SYSTEM_GROUP,                       /* the id of the wave's first workgroup */
   RTA_SYSTEM_SIZE = RTA_SYSTEM_GROUP + 3, /* of the dispatch in workgroups, or of the launch */

   /* Vectors. */
   RTA_SYSTEM_LANE = RTA_SYSTEM_SIZE + 3,
   RTA_SYSTEM_LAUNCH_ID,
   RTA_SYSTEM_RECORD = RTA_SYSTEM_LAUNCH_ID + 3, /* the address of the shader record's data */
   RTA_SYSTEM_HIT_KIND = RTA_SYSTEM_RECORD + 2,
   RTA_SYSTEM_HIT_T, /* or t max, where there is no hit */
   RTA_SYSTEM_VALUE_COUNT,
};

enum rta_ray_value {
   RTA_RAY_VALUE_FLAGS,
   RTA_RAY_VALUE_CULL_MASK,
   RTA_RAY_VALUE_T_MIN,
   RTA_RAY_VALUE_WORLD_ORIGIN,
   RTA_RAY_VALUE_WORLD_DIRECTION = RTA_RAY_VALUE_WORLD_ORIGIN + 3,
   RTA_RAY_VALUE_TYPE = RTA_RAY_VALUE_WORLD_DIRECTION + 3, /* 0 none, 1 triangle, 2 box */
   RTA_RAY_VALUE_T,
   RTA_RAY_VALUE_BARYCENTRICS,
   RTA_RAY_VALUE_FRONT_FACE = RTA_RAY_VALUE_BARYCENTRICS + 2,
   RTA_RAY_VALUE_OPAQUE,
   RTA_RAY_VALUE_PRIMITIVE_INDEX,
   RTA_RAY_VALUE_GEOMETRY_INDEX,
   RTA_RAY_VALUE_INSTANCE_ID,
   RTA_RAY_VALUE_CUSTOM_INDEX,
   RTA_RAY_VALUE_RECORD_OFFSET,
   RTA_RAY_VALUE_OBJECT_ORIGIN,
   RTA_RAY_VALUE_OBJECT_DIRECTION = RTA_RAY_VALUE_OBJECT_ORIGIN + 3,
   RTA_RAY_VALUE_OBJECT_TO_WORLD = RTA_RAY_VALUE_OBJECT_DIRECTION + 3, /* + 3 * column + row */
   RTA_RAY_VALUE_WORLD_TO_OBJECT = RTA_RAY_VALUE_OBJECT_TO_WORLD + 12,
   RTA_RAY_VALUE_VERTICES = RTA_RAY_VALUE_WORLD_TO_OBJECT + 12, /* + 3 * vertex + axis */
   RTA_RAY_VALUE_COUNT = RTA_RAY_VALUE_VERTICES + 9,
};

#define RTA_RAY_VALUE_COMMITTED (1U << 8) /* rather than the candidate */

/* Each lane's own memory. */
enum rta_window {
   RTA_WINDOW_SCRATCH,
   RTA_WINDOW_PAYLOAD,    /* what the caller named in TRACE or CALL, to the end of its window */
   RTA_WINDOW_ATTRIBUTES, /* of a hit */
   RTA_WINDOW_INPUT,      /* this and the next are in stage_io.h */
   RTA_WINDOW_OUTPUT,
   RTA_WINDOW_COUNT,
};

#define RTA_WINDOW_SIZE                     (1U << 24)
#define RTA_PRIVATE_ADDRESS(window, offset) (RTA_WINDOW_SIZE * (window) + (offset))

/* How two values combine. */
enum rta_atomic {
   RTA_ATOMIC_IADD,
   RTA_ATOMIC_IMUL,
   RTA_ATOMIC_IMIN,
   RTA_ATOMIC_IMAX,
   RTA_ATOMIC_UMIN,
   RTA_ATOMIC_UMAX,
   RTA_ATOMIC_AND,
   RTA_ATOMIC_OR,
   RTA_ATOMIC_XOR,
   RTA_ATOMIC_FADD,
   RTA_ATOMIC_FMUL,
   RTA_ATOMIC_FMIN,
   RTA_ATOMIC_FMAX,

   /* Not for a scan. */
   RTA_ATOMIC_EXCHANGE,
   RTA_ATOMIC_COMPARE_EXCHANGE,
   RTA_ATOMIC_LOAD,
   RTA_ATOMIC_COUNT,
};

enum rta_scan {
   RTA_SCAN_REDUCE,
   RTA_SCAN_INCLUSIVE,
   RTA_SCAN_EXCLUSIVE,
   RTA_SCAN_COUNT,
};

#define RTA_SCAN(atomic, scan, cluster_log2) ((atomic) | (scan) << 8 | (cluster_log2) << 16)
#define RTA_SCAN_ATOMIC(immediate)           ((immediate) % 256)
#define RTA_SCAN_KIND(immediate)             (((immediate) >> 8) % 256)
#define RTA_SCAN_CLUSTER_LOG2(immediate)     ((immediate) >> 16)

#endif
