// SPDX-License-Identifier: MIT
#version 460

// The colour is drawn over in the next pass.
layout(location = 0) out vec4 light_and_rays;

void main()
{
   light_and_rays = vec4(0.0);
}
