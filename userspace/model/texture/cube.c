/* SPDX-License-Identifier: MIT */

/* The edges of a cube. Its faces are as in the specification's "Cube Map Face Selection". */

#include <stdlib.h>

#include "util/macros.h"

#include "unit.h"

/* The axes of s and t on each face. Its major axis is index / 2. */
static const struct {
   uint8_t axis;
   int8_t sign;
} face_axes[RTA_CUBE_FACES][2] = {
   {{2, -1}, {1, -1}}, {{2, 1}, {1, -1}}, {{0, 1}, {2, 1}},
   {{0, 1}, {2, -1}},  {{0, 1}, {1, -1}}, {{0, -1}, {1, -1}},
};

/*
 * In half texels from the cube's centre, such a texel lies further out along s or t than the face
 * does along its major axis, so selecting a face again finds the neighbour. The texel off a corner
 * does not exist; one of the three around it stands in, as the specification allows.
 */
void
rta_cube_cross_edge(int32_t size, uint32_t *face, int32_t *x, int32_t *y)
{
   int32_t direction[3];

   if (*x < 0 || *x >= size)
      *y = CLAMP(*y, 0, size - 1);

   direction[*face / 2] = *face % 2 ? -size : size;
   direction[face_axes[*face][0].axis] = face_axes[*face][0].sign * (2 * *x + 1 - size);
   direction[face_axes[*face][1].axis] = face_axes[*face][1].sign * (2 * *y + 1 - size);

   const unsigned axis = abs(direction[0]) > size ? 0 : abs(direction[1]) > size ? 1 : 2;
   *face = 2 * axis + (direction[axis] < 0);

   const int32_t s = face_axes[*face][0].sign * direction[face_axes[*face][0].axis];
   const int32_t t = face_axes[*face][1].sign * direction[face_axes[*face][1].axis];
   *x = MIN2((s + size) / 2, size - 1);
   *y = MIN2((t + size) / 2, size - 1);
}
