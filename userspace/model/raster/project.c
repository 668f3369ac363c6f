/* SPDX-License-Identifier: MIT */

/* Outcodes and the viewport transform, compiled once for each width of host vector. */

#include "simd/quads.h"

#include "setup.h"

#define PART(type, array, index) (((type *)(array))[index])

RTA_INLINE vuint
code_if(vint condition, uint32_t code)
{
   return (vuint)condition & code;
}

/* A NaN is not inside. */
RTA_INLINE vint
inside_guard(vfloat coordinate)
{
   return (coordinate >= RTA_CLIP_MIN + RTA_CLIP_MARGIN) &
          (coordinate <= RTA_CLIP_MAX - RTA_CLIP_MARGIN);
}

RTA_INLINE vint
snap(vfloat coordinate, vint inside)
{
   return __builtin_convertvector((vfloat)((vint)round_even(coordinate * RTA_SUBPIXELS) & inside),
                                  vint);
}

RTA_INLINE vint
is_finite(vfloat value)
{
   return abs_float(value) < INFINITY;
}

static void
project(const struct rta_raster_state *state, const struct rta_lanes *position, uint32_t first,
        unsigned parts, struct rta_vertices *out)
{
   const uint32_t depth_planes =
      state->given.flags & RTA_DRAW_DEPTH_CLAMP ? 0 : RTA_OUT_NEAR | RTA_OUT_FAR;

   for (unsigned i = 0; i < parts; i++) {
      vfloat clip[4];

      UNROLLED
      for (unsigned c = 0; c < 4; c++)
         clip[c] = PART(vfloat, out->clip[c] + first, i) = PART(const vfloat, position[c].lane, i);

      const vfloat w = clip[3];
      const vfloat q = 1 / w;
      const vfloat x = clip[0] * q * state->scale[0] + state->offset[0];
      const vfloat y = clip[1] * q * state->scale[1] + state->offset[1];
      const vint inside = (w > 0) & inside_guard(x) & inside_guard(y);
      const vint finite =
         is_finite(clip[0]) & is_finite(clip[1]) & is_finite(clip[2]) & is_finite(w);

      PART(vint, out->x + first, i) = snap(x, inside);
      PART(vint, out->y + first, i) = snap(y, inside);
      PART(vfloat, out->z + first, i) = clip[2] * q * state->scale[2] + state->offset[2];
      PART(vfloat, out->q + first, i) = q;
      PART(vuint, out->outcode + first, i) =
         code_if(clip[0] < -w, RTA_OUT_LEFT) | code_if(clip[0] > w, RTA_OUT_RIGHT) |
         code_if(clip[1] < -w, RTA_OUT_TOP) | code_if(clip[1] > w, RTA_OUT_BOTTOM) |
         code_if(clip[2] < 0, depth_planes & RTA_OUT_NEAR) |
         code_if(clip[2] > w, depth_planes & RTA_OUT_FAR) | code_if(~inside, RTA_OUT_GUARD) |
         code_if(~finite, RTA_OUT_NOT_FINITE);
   }
}

static void
take_distances(const struct rta_shader_interface *interface, const struct rta_lanes *distances,
               uint32_t first, unsigned parts, struct rta_vertices *out)
{
   const unsigned clipped = interface->clip_distances;

   for (unsigned d = 0; d < clipped + interface->cull_distances; d++) {
      const uint32_t code =
         d < clipped ? RTA_OUT_CLIP_DISTANCE << d : RTA_OUT_CULL_DISTANCE << (d - clipped);

      for (unsigned i = 0; i < parts; i++) {
         const vfloat distance = PART(const vfloat, distances[d].lane, i);

         PART(vfloat, out->distance[d] + first, i) = distance;
         PART(vuint, out->outcode + first, i) |= code_if(distance < 0, code);
      }
   }
}

/* The vertices have room up to a multiple of RTA_VERTEX_GROUP. A slot that is not written reads as
 * zero. */
static void
take_varyings(const struct rta_raster_state *state, const struct rta_lanes *outputs, uint32_t first,
              uint32_t count, struct rta_vertices *out)
{
   static const struct rta_lanes zeros[4];
   const size_t stride = out->stride;
   float *to = out->varyings + first * stride;

   for (uint64_t slots = state->varyings; slots; slots &= slots - 1, to += 4) {
      const unsigned slot = __builtin_ctzll(slots);
      const struct rta_lanes *rows = state->last->writes >> slot & 1 ? outputs + 4 * slot : zeros;

      for (uint32_t lane = 0; lane < count; lane += LANES) {
         vuint words[4];

         UNROLLED
         for (unsigned c = 0; c < 4; c++)
            words[c] = PART(const vuint, rows[c].lane + lane, 0);
         transpose_quads(words);

         _Pragma("GCC unroll 16") for (unsigned v = 0; v < LANES; v++)
            rta_store_quad(to + (lane + v) * stride, extract_quad(words[v % 4], v / 4));
      }
   }
}

void
RTA_THIS_PATH(rta_project)(const struct rta_raster_state *state, const struct rta_lanes *outputs,
                           uint32_t first, uint32_t count, struct rta_vertices *vertices)
{
   static const struct rta_lanes nowhere[4];
   static const uint32_t special_flags[] = {
      [RTA_SPECIAL_POINT_SIZE] = RTA_SHADER_WRITES_POINT_SIZE,
      [RTA_SPECIAL_LAYER] = RTA_SHADER_WRITES_LAYER,
      [RTA_SPECIAL_PRIMITIVE] = RTA_SHADER_WRITES_PRIMITIVE,
   };
   const unsigned parts = rta_div_up(count, LANES);
   const bool has_position = state->last->writes >> RTA_SLOT_POSITION & 1;

   project(state, has_position ? outputs + 4 * RTA_SLOT_POSITION : nowhere, first, parts, vertices);
   take_distances(state->last, outputs + 4 * RTA_SLOT_DISTANCES, first, parts, vertices);
   take_varyings(state, outputs, first, count, vertices);

   for (unsigned i = 0; i <= RTA_SPECIAL_PRIMITIVE; i++) {
      if (state->last->flags & special_flags[i])
         memcpy(vertices->special[i] + first, outputs[4 * RTA_SLOT_SPECIAL + i].lane,
                RTA_VECTOR_SIZE);
   }
}
