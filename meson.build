# SPDX-License-Identifier: MIT

project(
  'rtaccel',
  'c',
  version : '0.1.0',
  license : 'MIT',
  meson_version : '>= 1.5',
  default_options : ['buildtype=debugoptimized', 'c_std=gnu11', 'warning_level=2'],
)

cc = meson.get_compiler('c')

# Where the base instruction set has a fused multiply-add, GCC would also use it in Mesa, which folds
# a shader's constants.
if host_machine.cpu_family() != 'x86_64'
  add_global_arguments('-ffp-contract=off', language : ['c', 'cpp'])
endif

add_project_arguments(
  '-D_GNU_SOURCE',
  '-DRTA_RELEASE="@0@"'.format(meson.project_version()),
  # Equal input must give equal bytes and hits on every SIMD path, so no multiply-add is fused
  # unless the source says so.
  '-ffp-contract=off',
  '-fno-math-errno',
  '-fvisibility=hidden',
  '-ffunction-sections',
  '-fdata-sections',
  cc.get_supported_arguments(
    '-Wformat=2',
    '-Wimplicit-fallthrough',
    '-Wmissing-prototypes',
    '-Wold-style-definition',
    '-Wshadow',
    '-Wstrict-prototypes',
    '-Wundef',
    '-Wvla',
    '-Wno-format-nonliteral',
    '-Wno-missing-field-initializers',
    '-Wno-unused-parameter',
    # Vectors are passed only between static functions of one file.
    '-Wno-psabi',
  ),
  language : 'c',
)

# Mesa holds some C++, which makes that the linker of whatever uses it.
link_languages = ['c', 'cpp']
add_project_link_arguments('-Wl,--gc-sections', language : link_languages)

asan_args = ['-fsanitize=address,undefined', '-fno-sanitize-recover=all', '-fno-omit-frame-pointer']
# Instrumented code is slow to compile, and a report needs only line numbers.
quick_args = ['-O1', '-g1']
sanitize_args = {
  'none' : [],
  'address' : asan_args + quick_args,
  'fuzz' : asan_args + ['-fsanitize=fuzzer-no-link'],
  'thread' : ['-fsanitize=thread'] + quick_args,
}[get_option('sanitize')]
add_project_arguments(sanitize_args, language : 'c')
add_project_link_arguments(sanitize_args, language : link_languages)
if sanitize_args != []
  # The leak checker runs at exit, when the loader would have unloaded the ICD and its symbols.
  add_project_link_arguments('-Wl,-z,nodelete', language : link_languages)
endif

inc_rta = include_directories('include', 'uapi', 'userspace')

dep_m = cc.find_library('m')
dep_dl = dependency('dl')
dep_threads = dependency('threads')
dep_libdrm = dependency('libdrm', version : '>= 2.4.118', include_type : 'system')
dep_xxhash = dependency('libxxhash', include_type : 'system')

# Mesa picks these up whenever they are installed, for nothing that we use. Fixed answers keep
# the build the same on every machine.
foreach name : ['SPIRV-Tools', 'libudev', 'xcb-keysyms', 'xcb-dri2']
  meson.override_dependency(name, dependency('', required : false))
endforeach
meson.override_dependency('libelf', declare_dependency())

# The first Python on PATH may be a version manager's, without the distribution's modules.
if run_command('env', 'python3', '-c', 'import mako, yaml', check : false).returncode() != 0
  meson.override_find_program('python3', find_program('/usr/bin/python3'))
endif

mesa_off = []
foreach feature : [
  'egl', 'expat', 'gbm', 'gles1', 'gles2', 'glvnd', 'glx', 'libunwind', 'llvm', 'lmsensors',
  'shader-cache', 'shared-glapi', 'valgrind', 'xlib-lease', 'xmlconfig', 'zstd',
]
  mesa_off += feature + '=disabled'
endforeach
mesa = subproject(
  'mesa',
  default_options : mesa_off + [
    'platforms=x11,wayland',
    'gallium-drivers=',
    'vulkan-drivers=',
    'video-codecs=',
    'opengl=false',
    'warning_level=1',
    'werror=false',
  ],
)

# Mesa's headers need the hundred definitions that Mesa itself is compiled with.
mesa_config = configuration_data()
foreach arg : mesa.get_variable('pre_args')
  assert(arg.startswith('-D'), 'unexpected argument from Mesa: ' + arg)
  words = arg.substring(2).split('=')
  mesa_config.set(words[0], words.get(1, '1'))
endforeach
configure_file(output : 'mesa_config.h', configuration : mesa_config)

# They are system headers to us, so that our warnings judge only our code.
mesa_headers = declare_dependency(
  include_directories : [mesa.get_variable('inc_include'), mesa.get_variable('inc_src')],
  compile_args : ['-include' + meson.current_build_dir() / 'mesa_config.h'],
).as_system()

dep_mesa_util = declare_dependency(
  dependencies : [mesa_headers, mesa.get_variable('idep_mesautil').as_system()],
)

nir_parts = [dep_mesa_util]
foreach part : ['idep_nir_headers', 'idep_nir', 'idep_vtn']
  nir_parts += mesa.get_variable(part).as_system()
endforeach
dep_nir = declare_dependency(dependencies : nir_parts)

runtime_parts = [dep_nir]
foreach part : [
  'idep_vulkan_util_headers', 'idep_vulkan_lite_runtime_headers', 'idep_vulkan_wsi_headers',
]
  runtime_parts += mesa.get_variable(part).as_system()
endforeach
# For static libraries that go into the ICD: the runtime itself is linked whole, so only once.
dep_vk_runtime_headers = declare_dependency(dependencies : runtime_parts)
dep_vk_runtime = declare_dependency(
  dependencies : [
    dep_vk_runtime_headers,
    mesa.get_variable('idep_vulkan_util'),
    mesa.get_variable('idep_vulkan_runtime'),
    mesa.get_variable('idep_vulkan_wsi'),
  ],
)

# For applications: the system's loader, with the Khronos headers that the driver is built from.
dep_vulkan_headers = declare_dependency(
  include_directories : mesa.get_variable('inc_include'),
).as_system()
dep_vulkan = declare_dependency(dependencies : [dep_vulkan_headers, dependency('vulkan')])

# glsl_to_c.process('trace.comp') makes trace.comp.h, which defines the array trace_comp.
prog_glslang = find_program('glslangValidator', native : true)
glsl_to_c = generator(
  find_program('scripts/glsl-to-c.sh'),
  output : '@PLAINNAME@.h',
  depfile : '@PLAINNAME@.h.d',
  arguments : [prog_glslang.full_path(), '@INPUT@', '@OUTPUT@', '@DEPFILE@', '@EXTRA_ARGS@'],
)

foreach part : [
  'simd', 'bvh', 'model', 'compiler', 'kmd', 'vulkan', 'vkapp', 'scene', 'demos', 'tools',
]
  subdir('userspace' / part)
endforeach

install_headers('uapi/drm/rtaccel_drm.h', subdir : 'drm')

if get_option('tests')
  subdir('tests')
endif
