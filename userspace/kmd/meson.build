# SPDX-License-Identifier: MIT

kmd_deps = [idep_rta_model, dep_libdrm, dep_threads]

librta_kmd = static_library(
  'rta_kmd',
  files(
    'embedded/embedded.c',
    'embedded/pool.c',
    'embedded/power.c',
    'embedded/sched.c',
    'embedded/sync.c',
    'embedded/vm.c',
    'host_range.c',
    'kmd.c',
    'pci/bo.c',
    'pci/pci.c',
    'pci/submit.c',
    'ranges.c',
  ),
  include_directories : inc_rta,
  dependencies : [kmd_deps, dep_vk_runtime_headers],
)

idep_rta_kmd = declare_dependency(
  link_with : librta_kmd,
  link_args : '-Wl,--wrap=drmSyncobjDestroy', # see pci/pci.c
  include_directories : inc_rta,
  dependencies : kmd_deps,
)
