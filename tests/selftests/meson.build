# SPDX-License-Identifier: MIT

# The Makefile builds the same programs without the rest of the project.

selftest_shared = files('check.c', 'client.c', 'job.c', 'machine.c', 'structure.c')
selftest_files = selftest_shared + files(
  'harness.c',
  'test_abi.c',
  'test_args.c',
  'test_bind.c',
  'test_bounce.c',
  'test_fault.c',
  'test_isolation.c',
  'test_lifetime.c',
  'test_memory.c',
  'test_nomem.c',
  'test_observe.c',
  'test_power.c',
  'test_recovery.c',
  'test_reset.c',
  'test_share.c',
  'test_structure.c',
  'test_submit.c',
  'test_threads.c',
  'test_user.c',
  'udmabuf.c',
)
selftest_options = {
  'include_directories' : inc_rta,
  'dependencies' : [dep_libdrm.partial_dependency(compile_args : true, includes : true), dep_threads],
}

executable('rta-selftest', selftest_files, kwargs : selftest_options)
executable('rta-stress', selftest_shared, 'stress.c', 'stress_worker.c', kwargs : selftest_options)
