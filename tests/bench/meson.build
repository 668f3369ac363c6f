# SPDX-License-Identifier: MIT

executable(
  'rta-bench',
  'build.c',
  'card_time.c',
  'copy.c',
  'main.c',
  'measure.c',
  'others.c',
  'scenes.c',
  'trace.c',
  glsl_to_c.process(
    'shaders/arithmetic.comp',
    'shaders/bench.comp',
    'shaders/bench.rchit',
    'shaders/bench.rgen',
    'shaders/bench.rmiss',
  ),
  dependencies : dep_test_common,
)
