# SPDX-License-Identifier: MIT

rta_as = executable(
  'rta-as',
  'bake.c',
  'input.c',
  'inspect.c',
  'legend.c',
  'output.c',
  'render.c',
  'rta-as.c',
  'table.c',
  dependencies : [dep_scene, idep_rta_bvh, dep_jansson],
  install : true,
)
install_man('rta-as.1')
