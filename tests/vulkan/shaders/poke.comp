// SPDX-License-Identifier: MIT

#version 460
#extension GL_EXT_buffer_reference : require

layout(local_size_x = 1) in;

layout(buffer_reference, buffer_reference_align = 4) volatile buffer Word {
   uint value;
};

layout(push_constant) uniform Push {
   Word gate;
   Word target;
};

// Waits for the gate to open, and then counts.
void main()
{
   while (gate.value == 0)
      continue;
   target.value = gate.value + 1;
}
