/* SPDX-License-Identifier: MIT */

/* The steps of traversal that NEON does better than plain C. Only for kernels_portable.h. */

#ifndef RTA_KERNELS_NEON_H
#define RTA_KERNELS_NEON_H

#include "kernels.h"

/* Four of a node's 16 planes. An index past the table gives zero, which widens each byte. */
RTA_INLINE vint
meet_planes(uint8x16_t planes, unsigned part, float step, float start)
{
   const vuint indices = (lane_numbers() + part * LANES) | ~(uint32_t)UINT8_MAX;
   const vuint numbers = (vuint)vqtbl1q_u8(planes, (uint8x16_t)indices);

   return (vint)vfmaq_n_f32(splat_float(start), vcvtq_f32_u32(numbers), step);
}

RTA_INLINE struct children
test_children(const struct rta_lane *lane, const uint8_t *node)
{
   const uint8_t *planes = node + offsetof(struct rta_bvh_node, planes);
   const struct rta_slabs slabs = rta_slabs(lane, node);
   struct children children;
   vuint bits = {0};

   memcpy(children.links, node + offsetof(struct rta_bvh_node, children), sizeof(children.links));
   RTA_NO_RELOAD_OBJECT(children.links);

   UNROLLED
   for (unsigned part = 0; part < ITEM_PARTS; part++) {
      const vuint slots = lane_numbers() + part * LANES;
      vint near = vdupq_n_s32(lane->ray.near_key), far = vdupq_n_s32(lane->ray.far_key);

      UNROLLED
      for (int axis = 0; axis < 3; axis++) {
         const uint8x16_t entries = vld1q_u8(planes + lane->ray.sides.entry[axis]);
         const uint8x16_t exits = vld1q_u8(planes + lane->ray.sides.exit[axis]);

         near = vmaxq_s32(near, meet_planes(entries, part, slabs.step[axis], slabs.start[axis]));
         far = vminq_s32(far, meet_planes(exits, part, slabs.step[axis], slabs.start[axis]));
      }

      const vint keys = (vint)((vuint)(near & -RTA_BVH_WIDTH) + slots - RTA_KEY_MARGIN);
      const vuint links = vld1q_u32(&children.links[part * LANES]);

      vst1q_s32(&children.keys[part * LANES], keys);
      bits |= (vuint)((keys <= far) & (links >= RTA_MARK_COUNT)) & splat(1) << slots;
   }
   children.mask = vaddvq_u32(bits);
   return children;
}

RTA_INLINE vfloat
pick(const vfloat table[ITEM_PARTS], vuint indices)
{
   const uint8x16x4_t bytes = {
      {(uint8x16_t)table[0], (uint8x16_t)table[1], (uint8x16_t)table[2], (uint8x16_t)table[3]}};

   /* An element's number becomes the numbers of its four bytes. */
   return (vfloat)vqtbl4q_u8(bytes,
                             (uint8x16_t)(indices % RTA_BVH_WIDTH * 0x04040404 + 0x03020100));
}

#endif
