// SPDX-License-Identifier: MIT
//
// What every shader of the renderer is given, as in shader_view.h.

struct Instance {
   vec3 normal_x;
   uint first_triangle;
   vec3 normal_y;
   uint material;
   vec3 normal_z;
   bool mirrored;
};

layout(binding = 2) readonly buffer Instances { Instance instances[]; };
layout(binding = 3) readonly buffer Triangles { int normals[]; };

layout(push_constant) uniform View {
   vec3 eye;
   uint width;
   vec3 corner;
   uint end_row;
   vec3 right;
   uint first_row;
   vec3 down;
   uint samples;
   vec3 floor_centre;
   float radius;
   vec3 up;
   bool bgra;
   vec3 east;
   float offset; // by which a ray starts off a surface
   vec3 sun;
   float near;
} view;

vec3 unpack_normal(int bits)
{
   return vec3(ivec3(bits << 22, bits << 12, bits << 2) >> 22);
}

vec3 world_normal(Instance instance, vec3 n)
{
   return instance.normal_x * n.x + instance.normal_y * n.y + instance.normal_z * n.z;
}

// Of a point of the picture, in pixels.
vec3 view_direction(vec2 p)
{
   return normalize(view.corner + p.x * view.right + p.y * view.down);
}
