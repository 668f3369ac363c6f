# SPDX-License-Identifier: MIT

# The only part of the model that uses Mesa, for its format code.
model_parts += static_library(
  'rta_texture',
  files('cube.c', 'descriptor.c', 'format.c', 'scattered.c'),
  include_directories : inc_rta,
  dependencies : dep_mesa_util,
)

foreach path, args : simd_paths
  model_parts += static_library(
    'rta_texture_' + path,
    files('compressed.c', 'convert.c', 'filter.c', 'footprint.c', 'sample.c', 'texel.c', 'texture.c'),
    # No floating-point exception is ever unmasked.
    c_args : args + '-fno-trapping-math',
    include_directories : inc_rta,
    dependencies : dep_mesa_util,
  )
endforeach
