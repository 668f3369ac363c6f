/* SPDX-License-Identifier: MIT */

/* The opcodes of the shader cores, with their operands and properties. isa.h has the encoding. */

#ifndef RTACCEL_OPCODES_H
#define RTACCEL_OPCODES_H

#include "types.h"

enum rta_isa_property {
   RTA_PROP_BRANCH = 1 << 0,      /* the immediate is the index of an instruction */
   RTA_PROP_SIDE_EFFECT = 1 << 1, /* it must run even if nothing reads its destinations */
   RTA_PROP_UNORDERED = 1 << 2,   /* an access to global or shared memory may move across it */
   RTA_PROP_IN_PLACE = 1 << 3,    /* a lone destination may be the register of a source */
   RTA_PROP_VECTOR = 1 << 4,      /* it runs on host vectors, and may be RTA_ISA_TRANSIENT */
   RTA_PROP_MOVABLE = 1 << 5,     /* it may be moved down its block, to its only user */
   RTA_PROP_FLOAT = 1 << 6,   /* the result is a float, and the payload of a NaN is not defined */
   RTA_PROP_COMPARE = 1 << 7, /* the result is a predicate, from numbers */
   RTA_PROP_STORE = 1 << 8,
   RTA_PROP_8_BIT = 1 << 9, /* the size of a memory access */
   RTA_PROP_16_BIT = 1 << 10,

   /* The result depends on the sources alone. */
   RTA_PROP_LOCAL = RTA_PROP_UNORDERED | RTA_PROP_IN_PLACE,
   RTA_PROP_ALU = RTA_PROP_LOCAL | RTA_PROP_VECTOR | RTA_PROP_MOVABLE,
};

/*
 * OP(name, destinations, sources, flags), with a letter for each operand:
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
   OP(JUMP, "", "", RTA_PROP_BRANCH)    /* always jumps */                                         \
   OP(BRANCH, "", "p", RTA_PROP_BRANCH) /* jumps if the source is false in all active lanes */     \
   OP(SPLIT, "p", "p",                                                                             \
      RTA_PROP_BRANCH) /* moves the lanes where the source is false to the destination */          \
   OP(SWAP, "p", "p",                                                                              \
      RTA_PROP_BRANCH) /* moves the active lanes to the destination, and activates the source */   \
   OP(JOIN, "", "p", RTA_PROP_BRANCH) /* also activates the source */                              \
   OP(PARK, "p", "p",                                                                              \
      RTA_PROP_BRANCH) /* moves the active lanes, and adds the source, to the destination */       \
   OP(HALT, "", "",                                                                                \
      RTA_PROP_BRANCH) /* drops the active lanes; this and the four above jump if none is left */  \
   OP(LOOP, "", "", RTA_PROP_BRANCH) /* jumps back */                                              \
   OP(REPORT, "p", "rr",                                                                           \
      RTA_PROP_BRANCH) /* t, hit kind; drops the lanes whose rays have ended, as HALT does */

#define RTA_ISA_CONTROL(OP)                                                                        \
   OP(END, "", "", 0)                                                                              \
   OP(BARRIER, "", "", 0)            /* waits for the other waves of the workgroup */              \
   OP(FENCE, "", "", 0)              /* orders the wave's accesses for other cores and the host */ \
   OP(PSET, "p", "", RTA_PROP_LOCAL) /* to true if the immediate is not zero */                    \
   OP(PMOV, "p", "p", RTA_PROP_LOCAL)                                                              \
   OP(PMERGE, "p", "p", RTA_PROP_LOCAL) /* active lanes only */                                    \
   OP(PNOT, "p", "p", RTA_PROP_LOCAL)                                                              \
   OP(PAND, "p", "pp", RTA_PROP_LOCAL)                                                             \
   OP(POR, "p", "pp", RTA_PROP_LOCAL)                                                              \
   OP(PXOR, "p", "pp", RTA_PROP_LOCAL)                                                             \
   OP(SYSTEM, "r", "", RTA_PROP_LOCAL) /* immediate: enum rta_system_value */

/*
 * Arithmetic writes every lane, active or not. Shift counts are taken modulo 32. The immediate is
 * 0, or RTA_ISA_TRANSIENT if only the next instruction reads the result: the register may then keep
 * its old value.
 */
#define RTA_ISA_TRANSIENT 1

#define RTA_ISA_ARITHMETIC(OP)                                                                     \
   OP(MOV, "r", "r", RTA_PROP_LOCAL | RTA_PROP_VECTOR)                                             \
   OP(MERGE, "v", "r", RTA_PROP_LOCAL | RTA_PROP_VECTOR) /* active lanes only */                   \
   OP(SELECT, "r", "prr", RTA_PROP_ALU)                                                            \
   OP(IADD, "r", "rr", RTA_PROP_ALU)                                                               \
   OP(ISUB, "r", "rr", RTA_PROP_ALU)                                                               \
   OP(IMUL, "r", "rr", RTA_PROP_ALU)                                                               \
   OP(IMAD, "r", "rrr", RTA_PROP_ALU)                                                              \
   OP(IMUL_HIGH, "r", "rr", RTA_PROP_ALU)                                                          \
   OP(UMUL_HIGH, "r", "rr", RTA_PROP_ALU)                                                          \
   OP(UDIV, "r", "rr", RTA_PROP_ALU) /* any division by zero divides by one */                     \
   OP(UMOD, "r", "rr", RTA_PROP_ALU)                                                               \
   OP(IMIN, "r", "rr", RTA_PROP_ALU)                                                               \
   OP(IMAX, "r", "rr", RTA_PROP_ALU)                                                               \
   OP(UMIN, "r", "rr", RTA_PROP_ALU)                                                               \
   OP(UMAX, "r", "rr", RTA_PROP_ALU)                                                               \
   OP(IABS, "r", "r", RTA_PROP_ALU)                                                                \
   OP(AND, "r", "rr", RTA_PROP_ALU)                                                                \
   OP(OR, "r", "rr", RTA_PROP_ALU)                                                                 \
   OP(XOR, "r", "rr", RTA_PROP_ALU)                                                                \
   OP(SHL, "r", "rr", RTA_PROP_ALU)                                                                \
   OP(SHR, "r", "rr", RTA_PROP_ALU)                                                                \
   OP(SAR, "r", "rr", RTA_PROP_ALU)                                                                \
   OP(XOR_SHL, "r", "rrr", RTA_PROP_ALU) /* a ^ b << c */                                          \
   OP(XOR_SHR, "r", "rrr", RTA_PROP_ALU)                                                           \
   OP(EXTRACT, "r", "rrr", RTA_PROP_ALU) /* a >> b & c */                                          \
   OP(IADD64, "rr", "rrrr", RTA_PROP_ALU)                                                          \
   OP(ISUB64, "rr", "rrrr", RTA_PROP_ALU)                                                          \
   OP(FADD, "r", "rr", RTA_PROP_ALU | RTA_PROP_FLOAT)                                              \
   OP(FSUB, "r", "rr", RTA_PROP_ALU | RTA_PROP_FLOAT)                                              \
   OP(FMUL, "r", "rr", RTA_PROP_ALU | RTA_PROP_FLOAT)                                              \
   OP(FDIV, "r", "rr", RTA_PROP_ALU | RTA_PROP_FLOAT)                                              \
   OP(FFMA, "r", "rrr", RTA_PROP_ALU | RTA_PROP_FLOAT)  /* a * b + c, rounded once */              \
   OP(FFMS, "r", "rrr", RTA_PROP_ALU | RTA_PROP_FLOAT)  /* a * b - c */                            \
   OP(FFNMA, "r", "rrr", RTA_PROP_ALU | RTA_PROP_FLOAT) /* c - a * b */                            \
   OP(FMIN, "r", "rr", RTA_PROP_ALU | RTA_PROP_FLOAT)   /* a number wins over a NaN */             \
   OP(FMAX, "r", "rr", RTA_PROP_ALU | RTA_PROP_FLOAT)                                              \
   OP(FSAT, "r", "r", RTA_PROP_ALU | RTA_PROP_FLOAT)                                               \
   OP(FSQRT, "r", "r", RTA_PROP_ALU | RTA_PROP_FLOAT)                                              \
   OP(FRSQ, "r", "r", RTA_PROP_ALU | RTA_PROP_FLOAT)                                               \
   OP(FFLOOR, "r", "r", RTA_PROP_ALU | RTA_PROP_FLOAT)                                             \
   OP(FCEIL, "r", "r", RTA_PROP_ALU | RTA_PROP_FLOAT)                                              \
   OP(FTRUNC, "r", "r", RTA_PROP_ALU | RTA_PROP_FLOAT)                                             \
   OP(FROUND, "r", "r", RTA_PROP_ALU | RTA_PROP_FLOAT) /* to even */                               \
   OP(FFRACT, "r", "r", RTA_PROP_ALU | RTA_PROP_FLOAT)                                             \
   OP(FEXP2, "r", "r", RTA_PROP_ALU | RTA_PROP_FLOAT)                                              \
   OP(FLOG2, "r", "r", RTA_PROP_ALU | RTA_PROP_FLOAT)                                              \
   OP(FSIN, "r", "r", RTA_PROP_ALU | RTA_PROP_FLOAT)                                               \
   OP(FCOS, "r", "r", RTA_PROP_ALU | RTA_PROP_FLOAT)                                               \
   OP(I2F, "r", "r", RTA_PROP_ALU)                                                                 \
   OP(U2F, "r", "r", RTA_PROP_ALU)                                                                 \
   OP(F2I, "r", "r", RTA_PROP_ALU) /* conversions to integers clamp, and give 0 for a NaN */       \
   OP(F2U, "r", "r", RTA_PROP_ALU)                                                                 \
   OP(IEQ, "p", "rr", RTA_PROP_ALU | RTA_PROP_COMPARE)                                             \
   OP(INE, "p", "rr", RTA_PROP_ALU | RTA_PROP_COMPARE)                                             \
   OP(ILT, "p", "rr", RTA_PROP_ALU | RTA_PROP_COMPARE)                                             \
   OP(IGE, "p", "rr", RTA_PROP_ALU | RTA_PROP_COMPARE)                                             \
   OP(ULT, "p", "rr", RTA_PROP_ALU | RTA_PROP_COMPARE)                                             \
   OP(UGE, "p", "rr", RTA_PROP_ALU | RTA_PROP_COMPARE)                                             \
   OP(FEQ, "p", "rr", RTA_PROP_ALU | RTA_PROP_COMPARE)                                             \
   OP(FNE, "p", "rr", RTA_PROP_ALU | RTA_PROP_COMPARE) /* true for a NaN */                        \
   OP(FLT, "p", "rr", RTA_PROP_ALU | RTA_PROP_COMPARE)                                             \
   OP(FGE, "p", "rr", RTA_PROP_ALU | RTA_PROP_COMPARE)

/* Arithmetic that takes a lane at a time, and only the active ones. H is half, D double, L 64-bit.
 */
#define RTA_ISA_SERIAL(OP)                                                                         \
   OP(IDIV, "r", "rr", RTA_PROP_LOCAL)                                                             \
   OP(IREM, "r", "rr", RTA_PROP_LOCAL) /* with the dividend's sign */                              \
   OP(IMOD, "r", "rr", RTA_PROP_LOCAL) /* with the divisor's sign */                               \
   OP(POPCOUNT, "r", "r", RTA_PROP_LOCAL)                                                          \
   OP(REVERSE, "r", "r", RTA_PROP_LOCAL)                                                           \
   OP(MSB, "r", "r", RTA_PROP_LOCAL) /* -1 for 0 */                                                \
   OP(LSB, "r", "r", RTA_PROP_LOCAL)                                                               \
   OP(UDIV64, "rr", "rrrr", RTA_PROP_LOCAL)                                                        \
   OP(UMOD64, "rr", "rrrr", RTA_PROP_LOCAL)                                                        \
   OP(IDIV64, "rr", "rrrr", RTA_PROP_LOCAL)                                                        \
   OP(IREM64, "rr", "rrrr", RTA_PROP_LOCAL)                                                        \
   OP(IMOD64, "rr", "rrrr", RTA_PROP_LOCAL)                                                        \
   OP(DADD, "rr", "rrrr", RTA_PROP_LOCAL)                                                          \
   OP(DMUL, "rr", "rrrr", RTA_PROP_LOCAL)                                                          \
   OP(DDIV, "rr", "rrrr", RTA_PROP_LOCAL)                                                          \
   OP(DFMA, "rr", "rrrrrr", RTA_PROP_LOCAL)                                                        \
   OP(DMIN, "rr", "rrrr", RTA_PROP_LOCAL)                                                          \
   OP(DMAX, "rr", "rrrr", RTA_PROP_LOCAL)                                                          \
   OP(DSQRT, "rr", "rr", RTA_PROP_LOCAL)                                                           \
   OP(DFLOOR, "rr", "rr", RTA_PROP_LOCAL)                                                          \
   OP(DCEIL, "rr", "rr", RTA_PROP_LOCAL)                                                           \
   OP(DTRUNC, "rr", "rr", RTA_PROP_LOCAL)                                                          \
   OP(DROUND, "rr", "rr", RTA_PROP_LOCAL)                                                          \
   OP(DEQ, "p", "rrrr", RTA_PROP_LOCAL | RTA_PROP_COMPARE)                                         \
   OP(DNE, "p", "rrrr", RTA_PROP_LOCAL | RTA_PROP_COMPARE)                                         \
   OP(DLT, "p", "rrrr", RTA_PROP_LOCAL | RTA_PROP_COMPARE)                                         \
   OP(DGE, "p", "rrrr", RTA_PROP_LOCAL | RTA_PROP_COMPARE)                                         \
   OP(H2F, "r", "r", RTA_PROP_LOCAL)                                                               \
   OP(F2H, "r", "r", RTA_PROP_LOCAL) /* the upper bits are zero */                                 \
   OP(F2H_RTZ, "r", "r", RTA_PROP_LOCAL)                                                           \
   OP(F2D, "rr", "r", RTA_PROP_LOCAL)                                                              \
   OP(D2F, "r", "rr", RTA_PROP_LOCAL)                                                              \
   OP(D2F_ODD, "r", "rr",                                                                          \
      RTA_PROP_LOCAL) /* rounds to odd, so that F2H after it rounds only once */                   \
   OP(D2L, "rr", "rr", RTA_PROP_LOCAL)                                                             \
   OP(D2UL, "rr", "rr", RTA_PROP_LOCAL)                                                            \
   OP(L2D, "rr", "rr", RTA_PROP_LOCAL)                                                             \
   OP(UL2D, "rr", "rr", RTA_PROP_LOCAL)                                                            \
   OP(L2F, "r", "rr", RTA_PROP_LOCAL)                                                              \
   OP(UL2F, "r", "rr", RTA_PROP_LOCAL)

#define RTA_ISA_SUBGROUP(OP)                                                                       \
   OP(BALLOT, "ss", "p", RTA_PROP_UNORDERED)                                                       \
   OP(ANY, "p", "p", RTA_PROP_UNORDERED)                                                           \
   OP(ELECT, "p", "", RTA_PROP_UNORDERED)                                                          \
   OP(READ_FIRST, "s", "r", RTA_PROP_UNORDERED)                                                    \
   OP(SHUFFLE, "v", "rr", RTA_PROP_UNORDERED) /* value, lane */                                    \
   OP(SCAN, "v", "r", RTA_PROP_UNORDERED)     /* immediate: RTA_SCAN() */                          \
   OP(SCAN64, "vv", "rr", RTA_PROP_UNORDERED)

/*
 * The first source is an offset, to which the immediate is added modulo 2^32. A global access adds
 * that to the address in its next two sources, and so does one to a buffer, whose size follows.
 * Data comes last: consecutive 32-bit words, or 8 or 16 bits. Each that lies outside a buffer, or
 * outside the card's own memory, reads as zero and is not written.
 */
#define RTA_ISA_MEMORY(OP)                                                                         \
   OP(LOAD_GLOBAL, "r+", "rrr", 0)                                                                 \
   OP(LOAD_GLOBAL8, "r", "rrr", RTA_PROP_8_BIT)                                                    \
   OP(LOAD_GLOBAL16, "r", "rrr", RTA_PROP_16_BIT)                                                  \
   OP(STORE_GLOBAL, "", "rrrr+", RTA_PROP_STORE)                                                   \
   OP(STORE_GLOBAL8, "", "rrrr", RTA_PROP_STORE | RTA_PROP_8_BIT)                                  \
   OP(STORE_GLOBAL16, "", "rrrr", RTA_PROP_STORE | RTA_PROP_16_BIT)                                \
   OP(LOAD_BUFFER, "r+", "rrrr", 0)                                                                \
   OP(LOAD_BUFFER8, "r", "rrrr", RTA_PROP_8_BIT)                                                   \
   OP(LOAD_BUFFER16, "r", "rrrr", RTA_PROP_16_BIT)                                                 \
   OP(STORE_BUFFER, "", "rrrrr+", RTA_PROP_STORE)                                                  \
   OP(STORE_BUFFER8, "", "rrrrr", RTA_PROP_STORE | RTA_PROP_8_BIT)                                 \
   OP(STORE_BUFFER16, "", "rrrrr", RTA_PROP_STORE | RTA_PROP_16_BIT)                               \
   OP(LOAD_SHARED, "r+", "r", 0)                                                                   \
   OP(LOAD_SHARED8, "r", "r", RTA_PROP_8_BIT)                                                      \
   OP(LOAD_SHARED16, "r", "r", RTA_PROP_16_BIT)                                                    \
   OP(STORE_SHARED, "", "rr+", RTA_PROP_STORE)                                                     \
   OP(STORE_SHARED8, "", "rr", RTA_PROP_STORE | RTA_PROP_8_BIT)                                    \
   OP(STORE_SHARED16, "", "rr", RTA_PROP_STORE | RTA_PROP_16_BIT)                                  \
   OP(LOAD_PRIVATE, "v+", "r", RTA_PROP_UNORDERED) /* the offset is an RTA_PRIVATE_ADDRESS() */    \
   OP(LOAD_PRIVATE8, "v", "r", RTA_PROP_8_BIT)                                                     \
   OP(LOAD_PRIVATE16, "v", "r", RTA_PROP_16_BIT)                                                   \
   OP(STORE_PRIVATE, "", "rr+", RTA_PROP_STORE)                                                    \
   OP(STORE_PRIVATE8, "", "rr", RTA_PROP_STORE | RTA_PROP_8_BIT)                                   \
   OP(STORE_PRIVATE16, "", "rr", RTA_PROP_STORE | RTA_PROP_16_BIT)                                 \
   OP(LOAD_DATA, "r+", "r", 0) /* from the binary */                                               \
   OP(LOAD_DATA8, "r", "r", RTA_PROP_8_BIT)                                                        \
   OP(LOAD_DATA16, "r", "r", RTA_PROP_16_BIT)                                                      \
   OP(LOAD_ARGUMENT, "r+", "r", 0) /* from the packet's constants */                               \
   OP(LOAD_ARGUMENT8, "r", "r", RTA_PROP_8_BIT)                                                    \
   OP(LOAD_ARGUMENT16, "r", "r", RTA_PROP_16_BIT)

/*
 * The immediate is an enum rta_atomic. The sources are an offset, the address if it is global, the
 * value, and what RTA_ATOMIC_COMPARE_EXCHANGE expects. A global one that is not aligned faults.
 */
#define RTA_ISA_ATOMICS(OP)                                                                        \
   OP(ATOMIC_GLOBAL, "v", "rrrrr", RTA_PROP_SIDE_EFFECT)                                           \
   OP(ATOMIC_GLOBAL64, "vv", "rrrrrrr", RTA_PROP_SIDE_EFFECT)                                      \
   OP(ATOMIC_SHARED, "v", "rrr", RTA_PROP_SIDE_EFFECT)                                             \
   OP(ATOMIC_SHARED64, "vv", "rrrrr", RTA_PROP_SIDE_EFFECT)

/*
 * A ray is 12 sources: the structure's address, flags, cull mask, origin, t min, direction, t max.
 * The first source of a QUERY instruction says which query.
 */
#define RTA_ISA_RAYS(OP)                                                                           \
   OP(QUERY_START, "", "rrrrrrrrrrrrr", 0)                                                         \
   OP(QUERY_PROCEED, "p", "r", RTA_PROP_SIDE_EFFECT)                                               \
   OP(QUERY_CONFIRM, "", "r", 0)                                                                   \
   OP(QUERY_GENERATE, "", "rr", 0)                                                                 \
   OP(QUERY_TERMINATE, "", "r", 0)                                                                 \
   OP(QUERY_READ, "v", "r",                                                                        \
      RTA_PROP_UNORDERED) /* immediate: enum rta_ray_value, and RTA_RAY_VALUE_COMMITTED */         \
   OP(RAY_READ, "v", "",                                                                           \
      RTA_PROP_UNORDERED) /* immediate: enum rta_ray_value, of the ray that called the shader */   \
   OP(TRACE, "", "srrrrrrrrrrrrrrr",                                                               \
      0)                 /* payload, ray, hit record offset and stride, miss record */             \
   OP(CALL, "", "sr", 0) /* payload, callable record */                                            \
   OP(IGNORE_HIT, "", "", 0)                                                                       \
   OP(END_RAY, "", "", 0)

/* The immediate is an RTA_TEXTURE(), and the sources are the inputs that it names, in order. */
#define RTA_ISA_IMAGES(OP)                                                                         \
   OP(TEXTURE, "r+", "r+", 0) /* up to four results */                                             \
   OP(TEXTURE_STORE, "", "r+", 0)

/* An enum rta_texture_op, and a bit for each enum rta_texture_input (image.h). */
#define RTA_TEXTURE(op, inputs)       ((op) | (inputs) << 8)
#define RTA_TEXTURE_OP(immediate)     ((immediate) % 256)
#define RTA_TEXTURE_INPUTS(immediate) ((immediate) >> 8)

/*
 * Lanes 4q to 4q + 3 of a fragment shader are a quad of 2 x 2 pixels, row by row. A derivative is a
 * difference within the quad, whichever lanes are active; a coarse one starts at its first pixel.
 *
 * INTERPOLATE and LOAD_FLAT read up to four words of one slot, from the word in the immediate on
 * (stage_io.h). The first takes the weights of the primitive's second and third vertex, and the
 * other reads its first vertex. EMIT_VERTEX takes a geometry shader's vertex from its outputs.
 */
#define RTA_ISA_GRAPHICS(OP)                                                                       \
   OP(DDX, "r", "r", RTA_PROP_ALU | RTA_PROP_FLOAT)                                                \
   OP(DDY, "r", "r", RTA_PROP_ALU | RTA_PROP_FLOAT)                                                \
   OP(DDX_COARSE, "r", "r", RTA_PROP_ALU | RTA_PROP_FLOAT)                                         \
   OP(DDY_COARSE, "r", "r", RTA_PROP_ALU | RTA_PROP_FLOAT)                                         \
   OP(INTERPOLATE, "v+", "rr", RTA_PROP_UNORDERED)                                                 \
   OP(LOAD_FLAT, "v+", "", RTA_PROP_UNORDERED)                                                     \
   OP(EMIT_VERTEX, "", "", 0)                                                                      \
   OP(END_PRIMITIVE, "", "", 0)                                                                    \
   OP(CLOCK, "ss", "", RTA_PROP_SIDE_EFFECT) /* the card's, in any stage */

/* An opcode's number is its place in this list, so a new opcode goes in a group at the end. */
#define RTA_ISA_OPCODES(OP)                                                                        \
   RTA_ISA_BRANCHES(OP)                                                                            \
   RTA_ISA_CONTROL(OP)                                                                             \
   RTA_ISA_ARITHMETIC(OP)                                                                          \
   RTA_ISA_SERIAL(OP)                                                                              \
   RTA_ISA_SUBGROUP(OP)                                                                            \
   RTA_ISA_MEMORY(OP)                                                                              \
   RTA_ISA_ATOMICS(OP)                                                                             \
   RTA_ISA_RAYS(OP)                                                                                \
   RTA_ISA_IMAGES(OP)                                                                              \
   RTA_ISA_GRAPHICS(OP)

#define RTA_ISA_ENUMERATOR(name, destinations, sources, flags) RTA_ISA_##name,

enum rta_isa_opcode {
   RTA_ISA_OPCODES(RTA_ISA_ENUMERATOR) RTA_ISA_OPCODE_COUNT
};

static_assert(RTA_ISA_TEXTURE_STORE == 174, "released opcodes keep their numbers");

struct rta_isa_info {
   const char *name;
   const char *destinations;
   const char *sources;
   uint32_t flags; /* enum rta_isa_property */
};

#define RTA_ISA_INFO(name, destinations, sources, flags) {#name, destinations, sources, flags},

/* The opcode must be less than RTA_ISA_OPCODE_COUNT. */
static inline const struct rta_isa_info *
rta_isa_info(uint32_t opcode)
{
   static const struct rta_isa_info table[] = {RTA_ISA_OPCODES(RTA_ISA_INFO)};

   return &table[opcode];
}

/* Whether an opcode has any of the flags. */
static inline bool
rta_isa_has(uint32_t opcode, uint32_t flags)
{
   return rta_isa_info(opcode)->flags & flags;
}

/* The bytes that a memory access moves if they are fewer than a word, or else 0. */
static inline uint32_t
rta_isa_narrow_size(uint32_t opcode)
{
   return rta_isa_has(opcode, RTA_PROP_8_BIT) ? 1 : rta_isa_has(opcode, RTA_PROP_16_BIT) ? 2 : 0;
}

#endif
