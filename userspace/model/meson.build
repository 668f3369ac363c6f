# SPDX-License-Identifier: MIT

# Each engine's directory adds to these.
model_files = files(
  'arena.c',
  'card.c',
  'core.c',
  'dma.c',
  'mmu.c',
  'regs.c',
  'ring.c',
  'stream.c',
)
model_deps = [dep_m, dep_threads]
model_parts = [] # static libraries, for what needs flags of its own

subdir('as')
subdir('texture')
subdir('shader')
subdir('raster')

librta_model = static_library(
  'rta_model',
  model_files,
  link_whole : model_parts,
  include_directories : inc_rta,
  dependencies : model_deps,
)

idep_rta_model = declare_dependency(
  link_with : librta_model,
  include_directories : inc_rta,
  dependencies : model_deps,
)

# For QEMU's wrapper. Only card.h is visible; the ICD hides even that.
librtaccel_model = shared_module(
  'rtaccel-model',
  link_whole : librta_model,
  dependencies : model_deps,
  link_args : ['-Wl,--version-script=' + meson.current_source_dir() / 'card.sym'],
  link_depends : 'card.sym',
)
