# SPDX-License-Identifier: MIT

# The only part of the model that uses Mesa, for its format code.
librta_texture = static_library(
  'rta_texture',
  files('cube.c', 'format.c', 'sample.c', 'texel.c', 'texture.c'),
  # The loops are written for the vectorizer, and no floating-point exception is ever unmasked.
  override_options : ['optimization=3'],
  c_args : '-fno-trapping-math',
  include_directories : inc_rta,
  dependencies : dep_mesa_util,
)
model_parts += librta_texture
