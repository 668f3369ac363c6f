# SPDX-License-Identifier: MIT

icd_files = files(
  'rta_acceleration_structure.c',
  'rta_address_space.c',
  'rta_backing.c',
  'rta_block.c',
  'rta_buffer.c',
  'rta_buffer_view.c',
  'rta_cmd_acceleration_structure.c',
  'rta_cmd_buffer.c',
  'rta_cmd_descriptors.c',
  'rta_cmd_dispatch.c',
  'rta_cmd_draw.c',
  'rta_cmd_image.c',
  'rta_cmd_meta.c',
  'rta_cmd_rendering.c',
  'rta_cmd_trace_rays.c',
  'rta_cmd_transfer.c',
  'rta_debug.c',
  'rta_decode.c',
  'rta_deferred_operation.c',
  'rta_descriptor_pool.c',
  'rta_descriptor_set.c',
  'rta_descriptor_set_layout.c',
  'rta_device.c',
  'rta_device_memory.c',
  'rta_device_status.c',
  'rta_event.c',
  'rta_features.c',
  'rta_format.c',
  'rta_graphics_pipeline.c',
  'rta_host_acceleration_structure.c',
  'rta_image.c',
  'rta_image_view.c',
  'rta_instance.c',
  'rta_nir_lower_descriptors.c',
  'rta_physical_device.c',
  'rta_pipeline_cache.c',
  'rta_properties.c',
  'rta_query_pool.c',
  'rta_queue.c',
  'rta_ray_pipeline.c',
  'rta_ray_shader.c',
  'rta_sampler.c',
  'rta_shader.c',
  'rta_spirv.c',
  'rta_submit.c',
  'rta_sync.c',
  'rta_work.c',
  'rta_wsi.c',
)

icd_entrypoints = custom_target(
  'rta_entrypoints',
  input : [mesa.get_variable('vk_entrypoints_gen'), mesa.get_variable('vk_api_xml')],
  output : ['rta_entrypoints.h', 'rta_entrypoints.c'],
  command : [
    mesa.get_variable('prog_python'), '@INPUT0@', '--xml', '@INPUT1@', '--proto', '--weak',
    '--out-h', '@OUTPUT0@', '--out-c', '@OUTPUT1@', '--prefix', 'rta', '--beta', 'false',
  ],
)

release = meson.project_version().split('.')

libvulkan_rtaccel = shared_library(
  'vulkan_rtaccel',
  [icd_files, icd_entrypoints],
  c_args : ['-DRTA_DRIVER_VERSION=VK_MAKE_VERSION(@0@)'.format(','.join(release))],
  include_directories : inc_rta,
  dependencies : [
    dep_libdrm, dep_m, dep_threads, dep_vk_runtime, idep_rta_bvh, idep_rta_compiler, idep_rta_kmd,
  ],
  # The build id names the compiler in pipeline caches. Mesa's version script exports the
  # loader's entry points alone.
  link_args : [
    '-Wl,--build-id=sha1', '-Wl,-Bsymbolic', mesa.get_variable('vulkan_icd_link_args'),
    '-Wl,--wrap=__vk_errorf', # see rta_debug.c
    '-Wl,--wrap=spirv_to_nir', # see rta_spirv.c
  ],
  install : true,
)

icd_manifest_command = [
  mesa.get_variable('prog_python'), mesa.get_variable('vk_icd_gen'), '--api-version', '1.3',
  '--xml', mesa.get_variable('vk_api_xml'), '--out', '@OUTPUT@', '--lib-path',
]

configure_file(
  output : 'rtaccel_devenv_icd.json',
  command : [icd_manifest_command, libvulkan_rtaccel.full_path()],
)

configure_file(
  output : 'rtaccel_icd.@0@.json'.format(host_machine.cpu()),
  command : [
    icd_manifest_command, get_option('prefix') / get_option('libdir') / 'libvulkan_rtaccel.so',
  ],
  install_dir : get_option('datadir') / 'vulkan' / 'icd.d',
)
