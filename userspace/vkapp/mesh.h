/* SPDX-License-Identifier: MIT */

#ifndef RTA_VKAPP_MESH_H
#define RTA_VKAPP_MESH_H

#include <math.h>
#include <stdint.h>

#include <vulkan/vulkan_core.h>

struct rta_vec3 {
   float x, y, z;
};

struct rta_bounds {
   struct rta_vec3 min, max;
};

#define RTA_EMPTY_BOUNDS                                                                           \
   ((struct rta_bounds){{INFINITY, INFINITY, INFINITY}, {-INFINITY, -INFINITY, -INFINITY}})

struct rta_mesh {
   struct rta_vec3 *vertices;
   uint32_t *indices; /* three a triangle; NULL if the vertices come in threes */
   uint32_t vertex_count;
   uint32_t triangle_count;
};

static inline struct rta_vec3
rta_add(struct rta_vec3 a, struct rta_vec3 b)
{
   return (struct rta_vec3){a.x + b.x, a.y + b.y, a.z + b.z};
}

static inline struct rta_vec3
rta_sub(struct rta_vec3 a, struct rta_vec3 b)
{
   return (struct rta_vec3){a.x - b.x, a.y - b.y, a.z - b.z};
}

static inline struct rta_vec3
rta_scale(struct rta_vec3 a, float factor)
{
   return (struct rta_vec3){a.x * factor, a.y * factor, a.z * factor};
}

static inline float
rta_dot(struct rta_vec3 a, struct rta_vec3 b)
{
   return a.x * b.x + a.y * b.y + a.z * b.z;
}

static inline struct rta_vec3
rta_cross(struct rta_vec3 a, struct rta_vec3 b)
{
   return (struct rta_vec3){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

/* In double precision, so that the squares of very large and very small models are in range. */
static inline float
rta_length(struct rta_vec3 a)
{
   return (float)sqrt((double)a.x * a.x + (double)a.y * a.y + (double)a.z * a.z);
}

static inline struct rta_vec3
rta_normalize(struct rta_vec3 a)
{
   return rta_scale(a, 1 / rta_length(a));
}

static inline struct rta_vec3
rta_corner(const struct rta_mesh *mesh, uint32_t triangle, uint32_t corner)
{
   size_t index = (size_t)triangle * 3 + corner;

   return mesh->vertices[mesh->indices ? mesh->indices[index] : index];
}

/* Ignores NaNs. */
static inline void
rta_bounds_add(struct rta_bounds *bounds, struct rta_vec3 p)
{
   struct rta_vec3 min = bounds->min, max = bounds->max;

   bounds->min = (struct rta_vec3){p.x < min.x ? p.x : min.x, p.y < min.y ? p.y : min.y,
                                   p.z < min.z ? p.z : min.z};
   bounds->max = (struct rta_vec3){p.x > max.x ? p.x : max.x, p.y > max.y ? p.y : max.y,
                                   p.z > max.z ? p.z : max.z};
}

static inline struct rta_vec3
rta_bounds_centre(struct rta_bounds bounds)
{
   return rta_add(rta_scale(bounds.min, 0.5f), rta_scale(bounds.max, 0.5f));
}

/* The bits of the index choose the high side in x, y and z. */
static inline struct rta_vec3
rta_bounds_corner(struct rta_bounds bounds, uint32_t index)
{
   return (struct rta_vec3){
      index & 1 ? bounds.max.x : bounds.min.x,
      index & 2 ? bounds.max.y : bounds.min.y,
      index & 4 ? bounds.max.z : bounds.min.z,
   };
}

static inline float
rta_bounds_radius(struct rta_bounds bounds)
{
   return rta_length(rta_sub(bounds.max, rta_bounds_centre(bounds)));
}

struct rta_bounds rta_mesh_bounds(const struct rta_mesh *mesh);

/* Scales, turns about the y axis by an angle in radians, and then moves. */
VkTransformMatrixKHR rta_transform(float scale, double angle, struct rta_vec3 position);
VkTransformMatrixKHR rta_translation(float x, float y, float z);

/* The transform that applies inner first. */
VkTransformMatrixKHR rta_compose(const VkTransformMatrixKHR *outer,
                                 const VkTransformMatrixKHR *inner);
struct rta_vec3 rta_transform_point(const VkTransformMatrixKHR *transform, struct rta_vec3 point);

#endif
