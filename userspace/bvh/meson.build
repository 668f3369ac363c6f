# SPDX-License-Identifier: MIT

bvh_paths = {'portable' : []}
if with_x86_simd
  bvh_paths += {'avx2' : avx2_args, 'avx512' : avx512_args}
endif

bvh_path_libs = []
foreach path, args : bvh_paths
  bvh_path_libs += static_library(
    'rta_bvh_' + path,
    files('checksum.c', 'walk.c'),
    c_args : args + ['-DRTA_PATH=' + path],
    include_directories : inc_rta,
    dependencies : dep_xxhash.partial_dependency(compile_args : true, includes : true),
  )
endforeach

librta_bvh = static_library(
  'rta_bvh',
  files(
    'build.c',
    'copy.c',
    'emit.c',
    'encode.c',
    'job.c',
    'leaf.c',
    'probe.c',
    'query.c',
    'request.c',
    'simd.c',
    'source.c',
    'split.c',
    'structure.c',
    'tree.c',
    'update.c',
    'verify.c',
  ),
  include_directories : inc_rta,
  link_whole : bvh_path_libs,
  dependencies : dep_m,
)

idep_rta_bvh = declare_dependency(
  link_with : librta_bvh,
  include_directories : inc_rta,
  dependencies : dep_m,
)
