# SPDX-License-Identifier: MIT

librta_compiler = static_library(
  'rta_compiler',
  files(
    'compiler.c',
    'disassemble.c',
    'emit.c',
    'emit_alu.c',
    'emit_intrinsic.c',
    'emit_memory.c',
    'emit_raster.c',
    'emit_ray.c',
    'emit_texture.c',
    'encode.c',
    'ir.c',
    'lower_buffers.c',
    'lower_compute.c',
    'lower_fragment.c',
    'lower_images.c',
    'lower_io.c',
    'lower_memory.c',
    'lower_rays.c',
    'lower_system_inputs.c',
    'merge_accesses.c',
    'regalloc.c',
    'schedule.c',
  ),
  include_directories : inc_rta,
  dependencies : dep_nir,
)

idep_rta_compiler = declare_dependency(
  link_with : librta_compiler,
  include_directories : inc_rta,
  dependencies : dep_nir,
)
