# SPDX-License-Identifier: MIT

dep_cmocka = dependency('cmocka', include_type : 'system')
dep_embree = cc.find_library('embree3', has_headers : 'embree3/rtcore.h')

# Every test program prints TAP, so that cases are counted and not programs.
test_env = {'CMOCKA_MESSAGE_OUTPUT' : 'TAP'}

foreach part : ['common', 'unit', 'vulkan', 'selftests', 'fuzz', 'bench']
  subdir(part)
endforeach
