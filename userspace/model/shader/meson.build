# SPDX-License-Identifier: MIT

model_files += files(
  'atomics.c',
  'control.c',
  'dispatch.c',
  'graphics.c',
  'machine.c',
  'memory.c',
  'private.c',
  'program.c',
  'ray_launch.c',
  'ray_pipeline.c',
  'ray_query.c',
  'serial.c',
  'subgroup.c',
  'texture.c',
)
model_deps += idep_rta_bvh

foreach path, args : simd_paths
  model_deps += declare_dependency(
    link_with : static_library(
      'rta_shader_' + path,
      files('vector_alu.c', 'vector_memory.c', 'vector_private.c', 'vector_varying.c'),
      c_args : args,
      include_directories : inc_rta,
    ),
  )
endforeach
