# SPDX-License-Identifier: MIT

# What the demo, the tool, the tests and the benchmark share, on the public Vulkan API.
vkapp_deps = [dep_vulkan, dep_m, dep_threads]
dep_vkapp = declare_dependency(
  link_with : static_library(
    'rta_vkapp',
    'accel_build.c',
    'accel_copy.c',
    'buffer.c',
    'command.c',
    'draw.c',
    'fatal.c',
    'file.c',
    'gpu.c',
    'mapping.c',
    'mesh.c',
    'new_file.c',
    'owned.c',
    'pipeline.c',
    'util.c',
    dependencies : vkapp_deps,
  ),
  include_directories : inc_rta,
  dependencies : vkapp_deps,
)
