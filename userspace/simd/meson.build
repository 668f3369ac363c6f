# SPDX-License-Identifier: MIT

# The compiler's flags for each path. Code that is built with them is entered only after a check of
# the CPU.
simd_flags = {'portable' : []}
if host_machine.cpu_family() == 'x86_64'
  avx2_args = ['-mavx2', '-mfma', '-mf16c', '-mbmi', '-mbmi2', '-mlzcnt', '-mpopcnt']
  avx512_args = ['-mavx512f', '-mavx512vl', '-mavx512bw', '-mavx512dq', '-mavx512cd']
  simd_flags += {'avx2' : avx2_args, 'avx512' : avx2_args + avx512_args}
elif host_machine.cpu_family() == 'aarch64'
  # NEON needs no flag, so it is the portable path that has to be told to do without.
  simd_flags = {'portable' : ['-DRTA_NO_NEON'], 'neon' : []}
endif

# A library that has vector code builds those files once for each of these.
simd_paths = {}
foreach path, args : simd_flags
  simd_paths += {path : args + ['-DRTA_PATH=' + path]}
endforeach

idep_rta_simd = declare_dependency(
  link_with : static_library('rta_simd', 'level.c'),
  include_directories : inc_rta,
  dependencies : dep_m,
)
