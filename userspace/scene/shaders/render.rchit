// SPDX-License-Identifier: MIT
#version 460
#extension GL_EXT_ray_tracing : require
#extension GL_GOOGLE_include_directive : require

#include "hit.glsl"

layout(location = 0) rayPayloadInEXT Hit payload;
hitAttributeEXT vec2 barycentrics;

void main()
{
   payload = Hit(gl_InstanceID, gl_PrimitiveID, gl_HitTEXT, barycentrics,
                 gl_HitKindEXT == gl_HitKindFrontFacingTriangleEXT);
}
