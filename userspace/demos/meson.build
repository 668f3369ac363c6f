# SPDX-License-Identifier: MIT

vkcube_rt = executable(
  'vkcube-rt',
  'controls.c',
  'demo_scene.c',
  'vkcube-rt.c',
  'window.c',
  dependencies : [dep_scene, dependency('glfw3', include_type : 'system')],
  install : true,
)
install_man('vkcube-rt.1')
