# SPDX-License-Identifier: MIT

# Drives a card through its registers, for any test of the model.
idep_card_rig = declare_dependency(
  link_with : static_library('card_rig', 'card_rig.c', dependencies : idep_rta_model),
  include_directories : '.',
  dependencies : idep_rta_model,
)

foreach name : ['card_mmu', 'card_packets', 'card_ring', 'card_texture']
  test(
    name,
    executable(name, name + '.c', dependencies : [idep_card_rig, dep_cmocka]),
    env : test_env,
    protocol : 'tap',
    suite : ['unit', 'tsan'],
  )
endforeach

test(
  'embedded_vm',
  executable(
    'embedded_vm',
    files('embedded_vm.c', '../../userspace/kmd/embedded/pool.c', '../../userspace/kmd/embedded/vm.c'),
    files('../../userspace/kmd/ranges.c'),
    dependencies : [idep_rta_model, dep_mesa_util, dep_cmocka],
  ),
  env : test_env,
  protocol : 'tap',
  suite : 'unit',
)

test(
  'ranges',
  executable(
    'ranges',
    files('ranges.c', '../../userspace/kmd/ranges.c'),
    include_directories : inc_rta,
    dependencies : [dep_mesa_util, dep_cmocka],
  ),
  env : test_env,
  protocol : 'tap',
  suite : 'unit',
)

# Builds and traces structures with no card, for any test of bvh/.
idep_bvh_rig = declare_dependency(
  link_with : static_library('bvh_rig', 'bvh_rig.c', dependencies : idep_rta_bvh),
  include_directories : '.',
  dependencies : [idep_rta_bvh, dep_threads],
)

foreach name, suite : {
  'bvh_blob' : 'unit',
  'bvh_build' : 'unit',
  'bvh_jobs' : ['unit', 'tsan'],
  'bvh_precision' : 'unit',
  'bvh_random' : 'unit',
  'bvh_trace' : 'unit',
  'card_as' : ['unit', 'tsan'],
}
  test(
    name,
    executable(name, name + '.c', dependencies : [idep_bvh_rig, idep_card_rig, dep_cmocka]),
    env : test_env,
    protocol : 'tap',
    suite : suite,
    timeout : 120,
  )
endforeach

test(
  'decode',
  executable(
    'decode',
    files('decode.c', '../../userspace/vulkan/rta_decode.c'),
    include_directories : inc_rta,
    dependencies : [dep_mesa_util, dep_cmocka],
  ),
  env : test_env,
  protocol : 'tap',
  suite : 'unit',
)

test(
  'shader_listing',
  executable('shader_listing', 'shader_listing.c', dependencies : [idep_rta_compiler, dep_cmocka]),
  env : test_env,
  protocol : 'tap',
  suite : 'unit',
)

foreach name : ['shader_faults', 'shader_memory', 'shader_paths']
  test(
    name,
    executable(name, name + '.c', dependencies : [idep_card_rig, dep_cmocka]),
    env : test_env,
    protocol : 'tap',
    suite : 'unit',
  )
endforeach

foreach name, sources : {'texture_formats' : [], 'texture_random' : ['texture_reference.c']}
  test(
    name,
    executable(name, name + '.c', sources, dependencies : [idep_card_rig, dep_mesa_util, dep_cmocka]),
    env : test_env,
    protocol : 'tap',
    suite : 'unit',
    timeout : 120,
  )
endforeach

foreach name, suite : {'raster_faults' : 'unit', 'raster_random' : ['unit', 'tsan']}
  test(
    name,
    executable(name, name + '.c', 'raster_rig.c', dependencies : [idep_card_rig, dep_cmocka]),
    env : test_env,
    protocol : 'tap',
    suite : suite,
    timeout : 120,
  )
endforeach

simd_check_libs = []
foreach path, args : simd_paths
  simd_check_libs += static_library(
    'simd_check_' + path,
    'simd_check.c',
    c_args : args,
    include_directories : inc_rta,
  )
endforeach
test(
  'simd_ops',
  executable(
    'simd_ops',
    'simd_ops.c',
    link_with : simd_check_libs,
    dependencies : [idep_rta_simd, dep_cmocka],
  ),
  env : test_env,
  protocol : 'tap',
  suite : 'unit',
)

model_rig = static_library('model_rig', 'model_rig.c', dependencies : [dep_scene, dep_cmocka])
foreach name : ['camera', 'model_formats', 'model_gltf']
  test(
    name,
    executable(name, name + '.c', link_with : model_rig, dependencies : [dep_scene, dep_cmocka]),
    env : test_env,
    protocol : 'tap',
    suite : 'unit',
  )
endforeach
