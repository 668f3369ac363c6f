/* SPDX-License-Identifier: MIT */

/* The faces of a cube, as in the specification's "Cube Map Face Selection". */

#include <math.h>

#include "unit.h"

/* The axes of s and t on each face. Its major axis is index / 2. */
static const struct {
   uint8_t axis;
   float sign;
} face_axes[RTA_CUBE_FACES][2] = {
   {{2, -1}, {1, -1}}, {{2, 1}, {1, -1}}, {{0, 1}, {2, 1}},
   {{0, 1}, {2, -1}},  {{0, 1}, {1, -1}}, {{0, -1}, {1, -1}},
};

static float
major_sign(uint32_t index)
{
   return index % 2 ? -1 : 1;
}

struct rta_face
rta_cube_project(uint32_t index, const float vector[3])
{
   return (struct rta_face){
      .index = index,
      .s = face_axes[index][0].sign * vector[face_axes[index][0].axis],
      .t = face_axes[index][1].sign * vector[face_axes[index][1].axis],
      .major = major_sign(index) * vector[index / 2],
   };
}

struct rta_face
rta_cube_select(const float direction[3])
{
   const float x = fabsf(direction[0]), y = fabsf(direction[1]), z = fabsf(direction[2]);
   const unsigned axis = z >= x && z >= y ? 2 : y >= x ? 1 : 0;

   return rta_cube_project(2 * axis + (direction[axis] < 0), direction);
}

/*
 * In half texels from the cube's centre, such a texel lies further out along s or t than the face
 * does along its major axis, so selecting a face again finds the neighbour. The texel off a corner
 * does not exist; one of the three around it stands in, as the specification allows.
 */
void
rta_cube_cross_edge(int32_t size, uint32_t *face, int32_t *x, int32_t *y)
{
   float direction[3];

   if (*x < 0 || *x >= size)
      *y = rta_clampi(*y, 0, size - 1);

   direction[*face / 2] = major_sign(*face) * (float)size;
   direction[face_axes[*face][0].axis] = face_axes[*face][0].sign * (float)(2 * *x + 1 - size);
   direction[face_axes[*face][1].axis] = face_axes[*face][1].sign * (float)(2 * *y + 1 - size);

   const struct rta_face next = rta_cube_select(direction);
   *face = next.index;
   *x = rta_clampi(((int32_t)next.s + size) / 2, 0, size - 1);
   *y = rta_clampi(((int32_t)next.t + size) / 2, 0, size - 1);
}
