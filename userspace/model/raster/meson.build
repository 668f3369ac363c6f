# SPDX-License-Identifier: MIT

model_files += files(
  'assemble.c',
  'batch.c',
  'bin.c',
  'clip.c',
  'draw.c',
  'geometry.c',
  'setup.c',
  'state.c',
  'tile.c',
  'tile_memory.c',
  'worker.c',
)

foreach path, args : simd_paths
  model_deps += declare_dependency(
    link_with : static_library(
      'rta_raster_' + path,
      files('color.c', 'fetch.c', 'fragment.c', 'project.c', 'rasterize.c'),
      c_args : args,
      include_directories : inc_rta,
    ),
  )
endforeach
