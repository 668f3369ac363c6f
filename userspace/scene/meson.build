# SPDX-License-Identifier: MIT

# Models, scene files and the renderer, for the demo and the tool.
dep_png = dependency('libpng', include_type : 'system')
scene_deps = [dep_vkapp, dep_png, dep_xxhash, dependency('assimp', include_type : 'system')]
dep_scene = declare_dependency(
  link_with : static_library(
    'rta_scene',
    'asset.c',
    'asset_io.c',
    'camera.c',
    'crash_handler.c',
    'render.c',
    'scene.c',
    'scene_file.c',
    'sources.c',
    'truncation.c',
    glsl_to_c.process(
      'shaders/render.comp',
      'shaders/render.rchit',
      'shaders/render.rgen',
      'shaders/render.rmiss',
    ),
    dependencies : scene_deps,
  ),
  dependencies : scene_deps,
)
