/* SPDX-License-Identifier: MIT */

/*
 * NIR to the card's ISA. The compiler knows nothing of descriptor sets. Between
 * rta_compiler_preprocess() and rta_compile() the driver lowers them, so that what is left is:
 *
 *  - load_push_constant, which reads the dispatch packet's constants;
 *  - global loads, and derefs of uniform and storage buffers that start at a descriptor's four
 * words;
 *  - an acceleration structure as its 64-bit device address;
 *  - bindless_image_* and texture instructions whose handles are 64-bit addresses of descriptors.
 *
 * The compiler lowers the rest: variables, shared memory, physical pointers, system values,
 * and inputs and outputs. Those go by their locations, so stages need no linking.
 */

#ifndef RTA_COMPILER_H
#define RTA_COMPILER_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

struct nir_shader;
struct nir_shader_compiler_options;

#define RTA_SUBGROUP_SIZE         64
#define RTA_MAX_WORKGROUP_SIZE    1024
#define RTA_MAX_SHARED_SIZE       65536
#define RTA_SHADER_CODE_ALIGNMENT 64

extern const struct nir_shader_compiler_options rta_nir_options;

/* For a shader from vk_spirv_to_nir(). */
void rta_compiler_preprocess(struct nir_shader *nir);

/*
 * After the descriptors. Their format is nir_address_format_64bit_bounded_global, or else
 * nir_address_format_64bit_global_32bit_offset.
 */
void rta_compiler_lower_buffers(struct nir_shader *nir, bool bounded);

struct rta_binary {
   void *code; /* position-independent, ready to copy to the card; the caller frees it */
   uint32_t size;
   char error[256]; /* on failure, names the construct that cannot be compiled */
};

/* Changes nir. Thread-safe. */
bool rta_compile(struct nir_shader *nir, struct rta_binary *binary);

void rta_disassemble(FILE *out, const void *code, uint32_t size);

#endif
