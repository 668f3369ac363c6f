// SPDX-License-Identifier: MIT
#version 460

layout(binding = 0) uniform sampler2D frame;
layout(location = 0) in vec2 uv;
layout(location = 0) out vec4 colour;

// An exposure, a vignette, and Krzysztof Narkowicz's fit of the ACES curve.
void main()
{
   vec2 offset = uv - 0.5;
   vec3 x = texture(frame, uv).rgb * (0.6 - 0.5 * dot(offset, offset));

   colour = vec4(x * (2.51 * x + 0.03) / (x * (2.43 * x + 0.59) + 0.14), 1.0);
}
