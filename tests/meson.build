# SPDX-License-Identifier: MIT

dep_cmocka = dependency('cmocka', include_type : 'system')
embree = cc.has_header('embree4/rtcore.h') ? 'embree4' : 'embree3'
dep_embree = cc.find_library(embree, has_headers : embree / 'rtcore.h')

# Every test program prints TAP, so that cases are counted and not programs.
test_env = {'CMOCKA_MESSAGE_OUTPUT' : 'TAP'}

foreach part : ['common', 'unit', 'vulkan', 'selftests', 'fuzz', 'bench']
  subdir(part)
endforeach
