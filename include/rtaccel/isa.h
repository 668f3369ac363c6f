/* SPDX-License-Identifier: MIT */

/*
 * The instruction set of the shader cores. docs/isa.md is the guide to it.
 *
 * A binary is a struct rta_shader_header, then its constants, its instructions and its data, with
 * no gaps. The least shader that never ends is a header with a workgroup of 1 x 1 x 1, one group a
 * wave, two instructions and 16 bytes of code, followed by
 *
 *    struct rta_instruction code[] = {{RTA_ISA_LOOP, .immediate = 0}, {RTA_ISA_END}};
 */

#ifndef RTACCEL_ISA_H
#define RTACCEL_ISA_H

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
   RTA_STAGE_COUNT,
};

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

/*
 * OP(name, destinations, sources) with a letter for each operand:
 *
 *    r  a vector, a scalar or, as a source, a constant; an instruction's r destinations are alike
 *    v  a vector
 *    s  a scalar or, as a source, a constant
 *    p  a predicate
 *    +  up to 15 more like the one before
 *
 * A 64-bit value is two operands, the low half first. Narrower ones have arbitrary upper bits.
 */

/*
 * The wave has a mask of active lanes. The immediate is the index of an instruction, which is a
 * later one for all but LOOP.
 */
#define RTA_ISA_BRANCHES(OP)                                                                       \
   OP(JUMP, "", "")    /* always jumps */                                                          \
   OP(BRANCH, "", "p") /* jumps if the source is false in all active lanes */                      \
   OP(SPLIT, "p", "p") /* moves the lanes where the source is false to the destination */          \
   OP(SWAP, "p", "p")  /* moves the active lanes to the destination, and activates the source */   \
   OP(JOIN, "", "p")   /* also activates the source */                                             \
   OP(PARK, "p", "p")  /* moves the active lanes, and adds the source, to the destination */       \
   OP(HALT, "", "")    /* drops the active lanes; this and the four above jump if none is left */  \
   OP(LOOP, "", "")    /* jumps back */                                                            \
   OP(REPORT, "p", "rr") /* t, hit kind; drops the lanes whose rays have ended, as HALT does */

#define RTA_ISA_CONTROL(OP)                                                                        \
   OP(END, "", "")                                                                                 \
   OP(BARRIER, "", "") /* waits for the other waves of the workgroup */                            \
   OP(FENCE, "", "")   /* orders the wave's accesses for other cores and the host */               \
   OP(PSET, "p", "")   /* to true if the immediate is not zero */                                  \
   OP(PMOV, "p", "p")                                                                              \
   OP(PMERGE, "p", "p") /* active lanes only */                                                    \
   OP(PNOT, "p", "p")                                                                              \
   OP(PAND, "p", "pp")                                                                             \
   OP(POR, "p", "pp")                                                                              \
   OP(PXOR, "p", "pp")                                                                             \
   OP(SYSTEM, "r", "") /* immediate: enum rta_system_value */

/*
 * Arithmetic writes every lane, active or not. Shift counts are taken modulo 32. The immediate is
 * 0, or RTA_ISA_TRANSIENT if only the next instruction reads the result: the register may then keep
 * its old value.
 */
#define RTA_ISA_TRANSIENT 1

#define RTA_ISA_ARITHMETIC(OP)                                                                     \
   OP(MOV, "r", "r")                                                                               \
   OP(MERGE, "v", "r") /* active lanes only */                                                     \
   OP(SELECT, "r", "prr")                                                                          \
   OP(IADD, "r", "rr")                                                                             \
   OP(ISUB, "r", "rr")                                                                             \
   OP(IMUL, "r", "rr")                                                                             \
   OP(IMAD, "r", "rrr")                                                                            \
   OP(IMUL_HIGH, "r", "rr")                                                                        \
   OP(UMUL_HIGH, "r", "rr")                                                                        \
   OP(UDIV, "r", "rr") /* any division by zero divides by one */                                   \
   OP(UMOD, "r", "rr")                                                                             \
   OP(IMIN, "r", "rr")                                                                             \
   OP(IMAX, "r", "rr")                                                                             \
   OP(UMIN, "r", "rr")                                                                             \
   OP(UMAX, "r", "rr")                                                                             \
   OP(IABS, "r", "r")                                                                              \
   OP(AND, "r", "rr")                                                                              \
   OP(OR, "r", "rr")                                                                               \
   OP(XOR, "r", "rr")                                                                              \
   OP(SHL, "r", "rr")                                                                              \
   OP(SHR, "r", "rr")                                                                              \
   OP(SAR, "r", "rr")                                                                              \
   OP(XOR_SHL, "r", "rrr") /* a ^ b << c */                                                        \
   OP(XOR_SHR, "r", "rrr")                                                                         \
   OP(EXTRACT, "r", "rrr") /* a >> b & c */                                                        \
   OP(IADD64, "rr", "rrrr")                                                                        \
   OP(ISUB64, "rr", "rrrr")                                                                        \
   OP(FADD, "r", "rr")                                                                             \
   OP(FSUB, "r", "rr")                                                                             \
   OP(FMUL, "r", "rr")                                                                             \
   OP(FDIV, "r", "rr")                                                                             \
   OP(FFMA, "r", "rrr")  /* a * b + c, rounded once */                                             \
   OP(FFMS, "r", "rrr")  /* a * b - c */                                                           \
   OP(FFNMA, "r", "rrr") /* c - a * b */                                                           \
   OP(FMIN, "r", "rr")   /* a number wins over a NaN */                                            \
   OP(FMAX, "r", "rr")                                                                             \
   OP(FSAT, "r", "r")                                                                              \
   OP(FSQRT, "r", "r")                                                                             \
   OP(FRSQ, "r", "r")                                                                              \
   OP(FFLOOR, "r", "r")                                                                            \
   OP(FCEIL, "r", "r")                                                                             \
   OP(FTRUNC, "r", "r")                                                                            \
   OP(FROUND, "r", "r") /* to even */                                                              \
   OP(FFRACT, "r", "r")                                                                            \
   OP(FEXP2, "r", "r")                                                                             \
   OP(FLOG2, "r", "r")                                                                             \
   OP(FSIN, "r", "r")                                                                              \
   OP(FCOS, "r", "r")                                                                              \
   OP(I2F, "r", "r")                                                                               \
   OP(U2F, "r", "r")                                                                               \
   OP(F2I, "r", "r") /* conversions to integers clamp, and give 0 for a NaN */                     \
   OP(F2U, "r", "r")                                                                               \
   OP(IEQ, "p", "rr")                                                                              \
   OP(INE, "p", "rr")                                                                              \
   OP(ILT, "p", "rr")                                                                              \
   OP(IGE, "p", "rr")                                                                              \
   OP(ULT, "p", "rr")                                                                              \
   OP(UGE, "p", "rr")                                                                              \
   OP(FEQ, "p", "rr")                                                                              \
   OP(FNE, "p", "rr") /* true for a NaN */                                                         \
   OP(FLT, "p", "rr")                                                                              \
   OP(FGE, "p", "rr")

/* Arithmetic that takes a lane at a time, and only the active ones. H is half, D double, L 64-bit.
 */
#define RTA_ISA_SERIAL(OP)                                                                         \
   OP(IDIV, "r", "rr")                                                                             \
   OP(IREM, "r", "rr") /* with the dividend's sign */                                              \
   OP(IMOD, "r", "rr") /* with the divisor's sign */                                               \
   OP(POPCOUNT, "r", "r")                                                                          \
   OP(REVERSE, "r", "r")                                                                           \
   OP(MSB, "r", "r") /* -1 for 0 */                                                                \
   OP(LSB, "r", "r")                                                                               \
   OP(UDIV64, "rr", "rrrr")                                                                        \
   OP(UMOD64, "rr", "rrrr")                                                                        \
   OP(IDIV64, "rr", "rrrr")                                                                        \
   OP(IREM64, "rr", "rrrr")                                                                        \
   OP(IMOD64, "rr", "rrrr")                                                                        \
   OP(DADD, "rr", "rrrr")                                                                          \
   OP(DMUL, "rr", "rrrr")                                                                          \
   OP(DDIV, "rr", "rrrr")                                                                          \
   OP(DFMA, "rr", "rrrrrr")                                                                        \
   OP(DMIN, "rr", "rrrr")                                                                          \
   OP(DMAX, "rr", "rrrr")                                                                          \
   OP(DSQRT, "rr", "rr")                                                                           \
   OP(DFLOOR, "rr", "rr")                                                                          \
   OP(DCEIL, "rr", "rr")                                                                           \
   OP(DTRUNC, "rr", "rr")                                                                          \
   OP(DROUND, "rr", "rr")                                                                          \
   OP(DEQ, "p", "rrrr")                                                                            \
   OP(DNE, "p", "rrrr")                                                                            \
   OP(DLT, "p", "rrrr")                                                                            \
   OP(DGE, "p", "rrrr")                                                                            \
   OP(H2F, "r", "r")                                                                               \
   OP(F2H, "r", "r") /* the upper bits are zero */                                                 \
   OP(F2H_RTZ, "r", "r")                                                                           \
   OP(F2D, "rr", "r")                                                                              \
   OP(D2F, "r", "rr")                                                                              \
   OP(D2F_ODD, "r", "rr") /* rounds to odd, so that F2H after it rounds only once */               \
   OP(D2L, "rr", "rr")                                                                             \
   OP(D2UL, "rr", "rr")                                                                            \
   OP(L2D, "rr", "rr")                                                                             \
   OP(UL2D, "rr", "rr")                                                                            \
   OP(L2F, "r", "rr")                                                                              \
   OP(UL2F, "r", "rr")

#define RTA_ISA_SUBGROUP(OP)                                                                       \
   OP(BALLOT, "ss", "p")                                                                           \
   OP(ANY, "p", "p")                                                                               \
   OP(ELECT, "p", "")                                                                              \
   OP(READ_FIRST, "s", "r")                                                                        \
   OP(SHUFFLE, "v", "rr") /* value, lane */                                                        \
   OP(SCAN, "v", "r")     /* immediate: RTA_SCAN() */                                              \
   OP(SCAN64, "vv", "rr")

/*
 * The first source is an offset, to which the immediate is added modulo 2^32. A global access adds
 * that to the address in its next two sources, and so does one to a buffer, whose size follows.
 * Data comes last: consecutive 32-bit words, or 8 or 16 bits. Each that lies outside a buffer, or
 * outside the card's own memory, reads as zero and is not written.
 */
#define RTA_ISA_MEMORY(OP)                                                                         \
   OP(LOAD_GLOBAL, "r+", "rrr")                                                                    \
   OP(LOAD_GLOBAL8, "r", "rrr")                                                                    \
   OP(LOAD_GLOBAL16, "r", "rrr")                                                                   \
   OP(STORE_GLOBAL, "", "rrrr+")                                                                   \
   OP(STORE_GLOBAL8, "", "rrrr")                                                                   \
   OP(STORE_GLOBAL16, "", "rrrr")                                                                  \
   OP(LOAD_BUFFER, "r+", "rrrr")                                                                   \
   OP(LOAD_BUFFER8, "r", "rrrr")                                                                   \
   OP(LOAD_BUFFER16, "r", "rrrr")                                                                  \
   OP(STORE_BUFFER, "", "rrrrr+")                                                                  \
   OP(STORE_BUFFER8, "", "rrrrr")                                                                  \
   OP(STORE_BUFFER16, "", "rrrrr")                                                                 \
   OP(LOAD_SHARED, "r+", "r")                                                                      \
   OP(LOAD_SHARED8, "r", "r")                                                                      \
   OP(LOAD_SHARED16, "r", "r")                                                                     \
   OP(STORE_SHARED, "", "rr+")                                                                     \
   OP(STORE_SHARED8, "", "rr")                                                                     \
   OP(STORE_SHARED16, "", "rr")                                                                    \
   OP(LOAD_PRIVATE, "v+", "r") /* the offset is an RTA_PRIVATE_ADDRESS() */                        \
   OP(LOAD_PRIVATE8, "v", "r")                                                                     \
   OP(LOAD_PRIVATE16, "v", "r")                                                                    \
   OP(STORE_PRIVATE, "", "rr+")                                                                    \
   OP(STORE_PRIVATE8, "", "rr")                                                                    \
   OP(STORE_PRIVATE16, "", "rr")                                                                   \
   OP(LOAD_DATA, "r+", "r") /* from the binary */                                                  \
   OP(LOAD_DATA8, "r", "r")                                                                        \
   OP(LOAD_DATA16, "r", "r")                                                                       \
   OP(LOAD_ARGUMENT, "r+", "r") /* from the packet's constants */                                  \
   OP(LOAD_ARGUMENT8, "r", "r")                                                                    \
   OP(LOAD_ARGUMENT16, "r", "r")

/*
 * The immediate is an enum rta_atomic. The sources are an offset, the address if it is global, the
 * value, and what RTA_ATOMIC_COMPARE_EXCHANGE expects. A global one that is not aligned faults.
 */
#define RTA_ISA_ATOMICS(OP)                                                                        \
   OP(ATOMIC_GLOBAL, "v", "rrrrr")                                                                 \
   OP(ATOMIC_GLOBAL64, "vv", "rrrrrrr")                                                            \
   OP(ATOMIC_SHARED, "v", "rrr")                                                                   \
   OP(ATOMIC_SHARED64, "vv", "rrrrr")

/*
 * A ray is 12 sources: the structure's address, flags, cull mask, origin, t min, direction, t max.
 * The first source of a QUERY instruction says which query.
 */
#define RTA_ISA_RAYS(OP)                                                                           \
   OP(QUERY_START, "", "rrrrrrrrrrrrr")                                                            \
   OP(QUERY_PROCEED, "p", "r")                                                                     \
   OP(QUERY_CONFIRM, "", "r")                                                                      \
   OP(QUERY_GENERATE, "", "rr")                                                                    \
   OP(QUERY_TERMINATE, "", "r")                                                                    \
   OP(QUERY_READ, "v", "r") /* immediate: enum rta_ray_value, and RTA_RAY_VALUE_COMMITTED */       \
   OP(RAY_READ, "v", "")    /* immediate: enum rta_ray_value, of the ray that called the shader */ \
   OP(TRACE, "", "srrrrrrrrrrrrrrr") /* payload, ray, hit record offset and stride, miss record */ \
   OP(CALL, "", "sr")                /* payload, callable record */                                \
   OP(IGNORE_HIT, "", "")                                                                          \
   OP(END_RAY, "", "")

/* The immediate is an RTA_TEXTURE(), and the sources are the inputs that it names, in order. */
#define RTA_ISA_IMAGES(OP)                                                                         \
   OP(TEXTURE, "r+", "r+") /* up to four results */                                                \
   OP(TEXTURE_STORE, "", "r+")

/* An enum rta_texture_op, and a bit for each enum rta_texture_input (image.h). */
#define RTA_TEXTURE(op, inputs)       ((op) | (inputs) << 8)
#define RTA_TEXTURE_OP(immediate)     ((immediate) % 256)
#define RTA_TEXTURE_INPUTS(immediate) ((immediate) >> 8)

#define RTA_ISA_OPCODES(OP)                                                                        \
   RTA_ISA_BRANCHES(OP)                                                                            \
   RTA_ISA_CONTROL(OP)                                                                             \
   RTA_ISA_ARITHMETIC(OP)                                                                          \
   RTA_ISA_SERIAL(OP)                                                                              \
   RTA_ISA_SUBGROUP(OP)                                                                            \
   RTA_ISA_MEMORY(OP)                                                                              \
   RTA_ISA_ATOMICS(OP)                                                                             \
   RTA_ISA_RAYS(OP)                                                                                \
   RTA_ISA_IMAGES(OP)

#define RTA_ISA_ENUMERATOR(name, destinations, sources) RTA_ISA_##name,

enum rta_isa_opcode {
   RTA_ISA_OPCODES(RTA_ISA_ENUMERATOR) RTA_ISA_OPCODE_COUNT
};

#define RTA_ISA_IS_BRANCH(opcode) ((opcode) < RTA_ISA_END)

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
