# SPDX-License-Identifier: MIT

vulkan_test_sources = files(
  'as_bad_blobs.c',
  'as_build.c',
  'as_copy.c',
  'as_geometry.c',
  'as_golden.c',
  'as_memory.c',
  'as_mistakes.c',
  'as_random.c',
  'as_replay.c',
  'as_sparse.c',
  'bad_spirv.c',
  'bunny.c',
  'commands.c',
  'compositor.c',
  'compute.c',
  'deferred.c',
  'descriptor_features.c',
  'descriptors.c',
  'device_lost.c',
  'draw_helpers.c',
  'draw_inputs.c',
  'draw_passes.c',
  'draw_queries.c',
  'draw_state.c',
  'draw_transfers.c',
  'embedded.c',
  'external.c',
  'external_host.c',
  'external_memory.c',
  'external_sync.c',
  'harness.c',
  'host_allocation.c',
  'image_copy.c',
  'image_helpers.c',
  'image_present.c',
  'image_sample.c',
  'image_storage.c',
  'kernel_failures.c',
  'materials.c',
  'memory.c',
  'memory_budget.c',
  'pipeline_cache.c',
  'queries.c',
  'queue_batches.c',
  'queue_graphs.c',
  'queue_helpers.c',
  'queue_loss.c',
  'ray_pipeline.c',
  'reference_tracer.c',
  'shader_execution.c',
  'shader_operations.c',
  'sparse.c',
  'sync.c',
  'transfer.c',
  'two_cards.c',
)

# A test includes "scale.comp.h" and has the array scale_comp.
vulkan_test_shaders = files(
  'shaders/addressing.comp',
  'shaders/append.comp',
  'shaders/bounded.comp',
  'shaders/chase.comp',
  'shaders/clock.comp',
  'shaders/descriptor_array.comp',
  'shaders/draw_count.frag',
  'shaders/draw_input.frag',
  'shaders/draw_layers.geom',
  'shaders/draw_level.frag',
  'shaders/draw_points.vert',
  'shaders/draw_rect.vert',
  'shaders/gather.comp',
  'shaders/grid.comp',
  'shaders/image_array.comp',
  'shaders/image_atomic.comp',
  'shaders/image_cube.comp',
  'shaders/image_indexed.comp',
  'shaders/image_multisample.comp',
  'shaders/image_multisample_fetch.comp',
  'shaders/image_shadow.comp',
  'shaders/image_storage.comp',
  'shaders/image_texel_buffer.comp',
  'shaders/image_volume.comp',
  'shaders/instances.comp',
  'shaders/invocation_ids.comp',
  'shaders/material.rchit',
  'shaders/material.rgen',
  'shaders/operations.comp',
  'shaders/overlap.comp',
  'shaders/oversized.comp',
  'shaders/poke.comp',
  'shaders/positions.rchit',
  'shaders/push.comp',
  'shaders/query_array.comp',
  'shaders/scale.comp',
  'shaders/stages.rahit',
  'shaders/stages.rcall',
  'shaders/stages.rchit',
  'shaders/stages.rgen',
  'shaders/stages.rint',
  'shaders/stages.rmiss',
  'shaders/strides.comp',
  'shaders/subgroup.comp',
  'shaders/uniform_block.comp',
  'shaders/workgroup.comp',
)

# The same text is compiled as C and as GLSL.
random_programs = custom_target(
  output : 'random_programs.inc',
  command : [find_program('random_programs.py')],
  capture : true,
)
vulkan_test_sources += random_programs
vulkan_test_sources += custom_target(
  input : 'shaders/random_programs.comp',
  output : '@PLAINNAME@.h',
  command : [
    find_program('../../scripts/glsl-to-c.sh'), prog_glslang.full_path(), '@INPUT@', '@OUTPUT@',
    '@DEPFILE@', '-I@OUTDIR@',
  ],
  depfile : '@PLAINNAME@.h.d',
  depends : random_programs,
)

foreach name : ['located_payload', 'variable_pointers']
  vulkan_test_sources += custom_target(
    input : 'shaders' / name + '.spvasm',
    output : '@PLAINNAME@.h',
    command : [
      find_program('../../scripts/spvasm-to-c.sh'), find_program('spirv-as'), '@INPUT@', '@OUTPUT@',
    ],
  )
endforeach

dep_wayland = [dependency('wayland-client'), dependency('wayland-server')]

vulkan_tests = executable(
  'vulkan-tests',
  vulkan_test_sources,
  glsl_to_c.process(vulkan_test_shaders),
  c_args : '-DRTA_TEST_DATA="@0@"'.format(meson.current_source_dir() / 'data'),
  dependencies : [dep_test_common, dep_cmocka, dep_wayland, dep_libdrm],
  export_dynamic : true, # for the drmIoctl() of kernel_failures.c
)
test('api', vulkan_tests, suite : 'vulkan', protocol : 'tap', env : test_env, timeout : 900)

# ThreadSanitizer cannot see the locks of the validation layer, which is not built with it. Nor
# can it see that of Mesa's pipeline cache, which the test host_allocation/workers_* goes through.
test(
  'threads',
  vulkan_tests,
  args : ['--no-validation', 'deferred/*', 'host_allocation/[!w]*', 'queue_graphs/*', 'sparse/*'],
  suite : ['vulkan', 'tsan', 'no-plain', 'no-asan', 'no-guest'],
  protocol : 'tap',
  env : test_env,
  timeout : 120,
)
