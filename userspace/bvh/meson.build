# SPDX-License-Identifier: MIT

bvh_path_libs = []
foreach path, args : simd_paths
  bvh_path_libs += static_library(
    'rta_bvh_' + path,
    files('copy/checksum.c', 'trace/walk.c'),
    # The vectorizer packs the scalar stores of a hit at a loss.
    c_args : args + cc.get_supported_arguments('-fno-tree-slp-vectorize'),
    include_directories : inc_rta,
    dependencies : dep_xxhash.partial_dependency(compile_args : true, includes : true),
  )
endforeach

librta_bvh = static_library(
  'rta_bvh',
  files(
    'build/build.c',
    'build/emit.c',
    'build/encode.c',
    'build/leaf.c',
    'build/request.c',
    'build/source.c',
    'build/split.c',
    'build/tree.c',
    'build/update.c',
    'copy/copy.c',
    'copy/verify.c',
    'job.c',
    'structure.c',
    'trace/probe.c',
    'trace/query.c',
  ),
  include_directories : inc_rta,
  link_whole : bvh_path_libs,
  dependencies : idep_rta_simd,
)

idep_rta_bvh = declare_dependency(
  link_with : librta_bvh,
  include_directories : inc_rta,
  dependencies : idep_rta_simd,
)
