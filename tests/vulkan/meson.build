# SPDX-License-Identifier: MIT

vulkan_test_sources = files(
  'compute.c',
  'deferred.c',
  'descriptor_features.c',
  'harness.c',
  'host_allocation.c',
  'pipeline_cache.c',
  'sparse.c',
)

# A test includes "scale.comp.h" and has the array scale_comp.
vulkan_test_shaders = files(
  'shaders/descriptor_array.comp',
  'shaders/scale.comp',
  'shaders/uniform_block.comp',
)

vulkan_tests = executable(
  'vulkan-tests',
  vulkan_test_sources,
  glsl_to_c.process(vulkan_test_shaders),
  dependencies : [dep_test_common, dep_cmocka],
)
test('api', vulkan_tests, suite : 'vulkan', protocol : 'tap', env : test_env, timeout : 900)
