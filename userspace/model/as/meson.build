# SPDX-License-Identifier: MIT

model_files += files('batch.c', 'build.c', 'engine.c', 'inputs.c', 'views.c')
model_deps += idep_rta_bvh
