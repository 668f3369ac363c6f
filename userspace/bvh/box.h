/* SPDX-License-Identifier: MIT */

/* Axis-aligned bounding boxes. */

#ifndef RTA_BOX_H
#define RTA_BOX_H

#include "simd/vec4.h"

/* Boxes are cut off here, and so is 1 / direction, so that their product is finite. */
#define RTA_FAR 0x1p60f

struct rta_box {
   rta_f4 lower;
   rta_f4 upper;
};

RTA_INLINE struct rta_box
rta_box_empty(void)
{
   return (struct rta_box){rta_splat(INFINITY), rta_splat(-INFINITY)};
}

RTA_INLINE bool
rta_box_is_empty(struct rta_box box)
{
   return (rta_signs(box.lower <= box.upper) & 7) != 7;
}

/* A NaN in what is added leaves the box as it was. */
RTA_INLINE struct rta_box
rta_box_add(struct rta_box box, struct rta_box added)
{
   return (struct rta_box){rta_min(added.lower, box.lower), rta_max(added.upper, box.upper)};
}

RTA_INLINE struct rta_box
rta_box_add_point(struct rta_box box, rta_f4 point)
{
   return rta_box_add(box, (struct rta_box){point, point});
}

/* Makes any box finite and not empty. */
RTA_INLINE struct rta_box
rta_box_make_finite(struct rta_box box)
{
   const rta_f4 lower = rta_min(rta_max(box.lower, rta_splat(-RTA_FAR)), rta_splat(RTA_FAR));

   return (struct rta_box){lower, rta_min(rta_max(box.upper, lower), rta_splat(RTA_FAR))};
}

RTA_INLINE float
rta_box_half_area(struct rta_box box)
{
   const rta_f4 size = box.upper - box.lower;

   return size[0] * (size[1] + size[2]) + size[1] * size[2];
}

#endif
