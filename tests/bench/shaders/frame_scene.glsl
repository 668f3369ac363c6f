// SPDX-License-Identifier: MIT

// The scene of a frame row, as shaders see it. The layouts are those of frame.h.

#extension GL_EXT_buffer_reference : require

#include "frame_shared.glsl"

#define FUNCTION

struct Attributes {
   vec3 normal;
   float u;
   float v;
};

layout(buffer_reference, std430) readonly buffer AttributeArray { Attributes at[]; };
layout(buffer_reference, std430, buffer_reference_align = 4) readonly buffer IndexArray { uint at[]; };

struct Object {
   vec3 colour;
   uint material;
   AttributeArray attributes;
   IndexArray indices;
};

struct Hit {
   float t;
   uint material;
   vec3 normal;
   vec3 colour;
};

layout(binding = 1) readonly buffer Objects { Object objects[]; };
layout(binding = 2) readonly buffer Spheres { vec4 spheres[]; };
layout(binding = 9) uniform sampler2D picture;

Attributes
interpolate(Object object, uint triangle, vec2 weights)
{
   Attributes a = object.attributes.at[object.indices.at[3 * triangle]];
   Attributes b = object.attributes.at[object.indices.at[3 * triangle + 1]];
   Attributes c = object.attributes.at[object.indices.at[3 * triangle + 2]];
   float first = 1.0 - weights.x - weights.y;

   return Attributes(a.normal * first + b.normal * weights.x + c.normal * weights.y,
                     a.u * first + b.u * weights.x + c.u * weights.y,
                     a.v * first + b.v * weights.x + c.v * weights.y);
}

Hit
surface_at(float t, uint object_index, uint triangle, vec2 weights)
{
   Object object = objects[object_index];
   Attributes at = interpolate(object, triangle, weights);

   if (object.material == MATERIAL_MATTE)
      object.colour *= textureLod(picture, vec2(at.u, at.v), 0).rgb;
   return Hit(t, object.material, normalize(at.normal), object.colour);
}
