# SPDX-License-Identifier: MIT

# What the Vulkan tests and the benchmark share.
dep_test_common = declare_dependency(
  link_with : static_library(
    'rta_test_common',
    'embree.c',
    'rays.c',
    glsl_to_c.process('trace.comp'),
    dependencies : [dep_scene, dep_embree],
  ),
  include_directories : include_directories('.'),
  dependencies : [dep_scene, dep_embree],
)
