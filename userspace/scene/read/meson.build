# SPDX-License-Identifier: MIT

# The readers of models. C++ is only for wrapping the libraries that have no interface for C.
add_languages('cpp', native : false)
reader_cpp_args = sanitize_args + ['-ffp-contract=off', '-fvisibility=hidden']

dep_jansson = dependency('jansson', include_type : 'system')
reader_deps = [dep_jansson, cc.find_library('meshoptimizer', has_headers : 'meshoptimizer.h')]
foreach name : ['assimp', 'draco', 'expat', 'lib3MF', 'libzip', 'tinyobjloader_double']
  reader_deps += dependency(name, include_type : 'system')
endforeach

reader_sources = files(
  '3mf.c',
  'assimp.c',
  'crash_handler.c',
  'draco.cpp',
  'gltf.c',
  'gltf_data.c',
  'gltf_json.c',
  'gltf_mesh.c',
  'import.c',
  'lib3mf.cpp',
  'load.c',
  'normals.c',
  'obj.c',
  'obj_lines.c',
  'placement.c',
  'ply.c',
  'polygon.c',
  'stl.c',
  'surface.c',
  'text.c',
  'tinyobj.cpp',
)
