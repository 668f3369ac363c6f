# SPDX-License-Identifier: MIT

# See fuzz.h. Each target is the sources and the dependencies of one program.
fuzz_targets = {
  'blobs' : [files('blobs.c'), [idep_bvh_rig]],
  'packets' : [
    files('packets.c', 'packets_generate.c', '../../userspace/vulkan/rta_decode.c'),
    [idep_card_rig, dep_mesa_util],
  ],
}

with_libfuzzer = get_option('sanitize') == 'fuzz'

foreach name, parts : fuzz_targets
  program = executable(
    'fuzz-' + name,
    [parts[0], with_libfuzzer ? 'mutator.c' : 'replay.c'],
    dependencies : parts[1],
    link_args : with_libfuzzer ? ['-fsanitize=fuzzer'] : [],
  )
  if not with_libfuzzer
    test('fuzz-' + name, program, protocol : 'tap', suite : 'unit', timeout : 120)
  endif
endforeach
