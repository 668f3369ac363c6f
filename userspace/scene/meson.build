# SPDX-License-Identifier: MIT

subdir('read')

# Models, scene files and the renderer, for the demo and the tool.
dep_png = dependency('libpng', include_type : 'system')
scene_deps = [dep_vkapp, dep_png, dep_xxhash, reader_deps]
dep_scene = declare_dependency(
  link_with : static_library(
    'rta_scene',
    'asset.c',
    'cache.c',
    'camera.c',
    'hybrid.c',
    'render.c',
    'restore.c',
    'save.c',
    'scene.c',
    'scene_file.c',
    'sources.c',
    'view_options.c',
    reader_sources,
    glsl_to_c.process(
      'shaders/backdrop.frag',
      'shaders/backdrop.vert',
      'shaders/depth.frag',
      'shaders/render.comp',
      'shaders/render.rchit',
      'shaders/render.rgen',
      'shaders/render.rmiss',
      'shaders/surface.frag',
      'shaders/surface.vert',
    ),
    cpp_args : reader_cpp_args,
    override_options : ['cpp_std=c++17'],
    dependencies : scene_deps,
  ),
  dependencies : scene_deps,
)
