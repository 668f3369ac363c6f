// SPDX-License-Identifier: MIT
#version 460
#extension GL_EXT_buffer_reference : require

layout(buffer_reference) buffer Node;
layout(buffer_reference, buffer_reference_align = 16) buffer Node {
   Node next;
   uint value;
   uint sum;
};
layout(push_constant) uniform Push { Node head; uint count; };

void main()
{
   Node node = head;
   uint sum = 0;

   for (uint i = 0; i < count; i++, node = node.next) {
      sum += node.value;
      node.sum = sum;
   }
}
