// SPDX-License-Identifier: MIT
#version 460

// Appends a decimal digit, so that the number tells what ran, and in which order.
layout(binding = 0) buffer Log { uint number; };
layout(push_constant) uniform Push { uint digit; };

void main()
{
   number = number * 10 + digit;
}
