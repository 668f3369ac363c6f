/* SPDX-License-Identifier: MIT */

/* Culls primitives, turns them into triangles, and finds the planes across those. */

#include <float.h>
#include <stdlib.h>

#include "setup.h"

/* What a primitive counts for towards the next poll, beside one for each of its tiles. */
#define PRIMITIVE_COST 2

struct setup {
   struct rta_worker *worker;
   const struct rta_task *task;
   const struct rta_raster_state *state;
   const struct rta_vertices *vertices;
   int32_t first_sample, last_sample; /* the extremes of their offsets in a pixel, along any axis */
   uint32_t survivors;                /* of clipping, for the statistics */

   /* The primitive at hand. */
   uint16_t primitive[3];
   uint32_t id;
   bool front;
   float bias;
};

/* Twice the area, which is positive if the corners run clockwise on the screen. */
RTA_INLINE int64_t
signed_area(const struct rta_corner *a, const struct rta_corner *b, const struct rta_corner *c)
{
   return (int64_t)(b->x - a->x) * (c->y - a->y) - (int64_t)(c->x - a->x) * (b->y - a->y);
}

RTA_INLINE int32_t
min3(int32_t a, int32_t b, int32_t c)
{
   const int32_t least = RTA_MIN(a, b);

   return RTA_MIN(least, c);
}

RTA_INLINE int32_t
max3(int32_t a, int32_t b, int32_t c)
{
   const int32_t most = RTA_MAX(a, b);

   return RTA_MAX(most, c);
}

/* The pixels in the scissor that have a sample within a triangle's box. False if there is none. */
RTA_INLINE bool
find_bounds(const struct setup *s, const struct rta_corner *a, const struct rta_corner *b,
            const struct rta_corner *c, struct rta_pixel_bounds *bounds)
{
   const struct rta_pixel_bounds scissor = s->state->scissor;
   const int32_t up = RTA_SUBPIXELS - 1 - s->last_sample;
   const int32_t down = RTA_SUBPIXELS - s->first_sample;
   const int32_t left = (min3(a->x, b->x, c->x) + up) >> RTA_SUBPIXEL_BITS;
   const int32_t top = (min3(a->y, b->y, c->y) + up) >> RTA_SUBPIXEL_BITS;
   const int32_t right = (max3(a->x, b->x, c->x) + down) >> RTA_SUBPIXEL_BITS;
   const int32_t bottom = (max3(a->y, b->y, c->y) + down) >> RTA_SUBPIXEL_BITS;
   const int32_t x0 = RTA_MAX(left, scissor.x0);
   const int32_t y0 = RTA_MAX(top, scissor.y0);
   const int32_t x1 = RTA_MIN(right, scissor.x1);
   const int32_t y1 = RTA_MIN(bottom, scissor.y1);

   *bounds = (struct rta_pixel_bounds){x0, y0, x1, y1};
   return (x0 < x1) & (y0 < y1);
}

RTA_INLINE void
find_gradients(const struct rta_corner *a, const struct rta_corner *b, const struct rta_corner *c,
               int64_t area, rta_f4 *ddx, rta_f4 *ddy)
{
   const rta_f4 to_b = b->planes - a->planes;
   const rta_f4 to_c = c->planes - a->planes;
   const float scale = RTA_SUBPIXELS / (float)area;

   *ddx = (to_b * (float)(c->y - a->y) - to_c * (float)(b->y - a->y)) * scale;
   *ddy = (to_c * (float)(b->x - a->x) - to_b * (float)(c->x - a->x)) * scale;
}

RTA_INLINE uint32_t
special(const struct setup *s, uint32_t flag, enum rta_special which, uint32_t otherwise)
{
   return s->state->last->flags & flag ? s->vertices->special[which][s->primitive[0]] : otherwise;
}

RTA_INLINE void
bin_triangle(struct setup *s, const struct rta_corner *a, const struct rta_corner *b,
             const struct rta_corner *c, int64_t area, struct rta_pixel_bounds bounds)
{
   const struct rta_draw_batch *batch = s->worker->batch;
   const struct rta_vertices *vertices = s->vertices;
   struct rta_triangle *triangle = rta_binner_next(&s->worker->bins);
   const uint32_t layer = batch->target.view_mask
                             ? s->task->view
                             : special(s, RTA_SHADER_WRITES_LAYER, RTA_SPECIAL_LAYER, 0);

   if (layer >= batch->target.layers)
      return;

   for (unsigned i = 0; i < 3; i++)
      triangle->primitive.vertices[i] =
         vertices->varyings + (size_t)s->primitive[i] * vertices->stride;
   triangle->bounds = bounds;
   triangle->value = a->planes;
   triangle->value[RTA_PLANE_Z] += s->bias;
   find_gradients(a, b, c, area, &triangle->ddx, &triangle->ddy);
   triangle->origin =
      (rta_f4){(float)a->x / RTA_SUBPIXELS, (float)a->y / RTA_SUBPIXELS,
               vertices->clip[3][s->primitive[1]], vertices->clip[3][s->primitive[2]]};

   triangle->x[0] = a->x;
   triangle->y[0] = a->y;
   triangle->x[1] = area > 0 ? b->x : c->x;
   triangle->y[1] = area > 0 ? b->y : c->y;
   triangle->x[2] = area > 0 ? c->x : b->x;
   triangle->y[2] = area > 0 ? c->y : b->y;
   triangle->id = special(s, RTA_SHADER_WRITES_PRIMITIVE, RTA_SPECIAL_PRIMITIVE, s->id);
   triangle->layer = triangle->last_layer = layer;
   triangle->front = s->front;
   rta_machine_spend(&s->worker->machine, rta_binner_add(&s->worker->bins, batch));
}

static void
add_triangle(struct setup *s, const struct rta_corner *a, const struct rta_corner *b,
             const struct rta_corner *c)
{
   const int64_t area = signed_area(a, b, c);
   struct rta_pixel_bounds bounds;

   if (area && find_bounds(s, a, b, c, &bounds))
      bin_triangle(s, a, b, c, area, bounds);
}

/* Corners 0 and 3 are opposite. */
static void
add_rectangle(struct setup *s, const struct rta_corner corners[4])
{
   add_triangle(s, &corners[0], &corners[1], &corners[2]);
   add_triangle(s, &corners[3], &corners[2], &corners[1]);
}

/* In a point of its own, the weights are the place within it. All three vertices are the same. */
static void
add_point(struct setup *s, unsigned which, bool with_place)
{
   const uint32_t vertex = s->primitive[which];
   const struct rta_corner centre = rta_vertex_corner(s->vertices, vertex, which);
   struct rta_corner corners[4];
   float size = 1;

   if (s->vertices->outcode[vertex] & (RTA_OUT_SIDES | RTA_OUT_CLIPPED))
      return;
   if (s->state->last->flags & RTA_SHADER_WRITES_POINT_SIZE)
      size = rta_as_float(s->vertices->special[RTA_SPECIAL_POINT_SIZE][vertex]);

   const int32_t radius =
      (int32_t)rintf(fminf(fmaxf(size, 1), RTA_MAX_POINT_SIZE) * RTA_SUBPIXELS / 2);

   for (unsigned i = 0; i < 4; i++) {
      corners[i] = centre;
      corners[i].x += i & 1 ? radius : -radius;
      corners[i].y += i & 2 ? radius : -radius;
      if (with_place) {
         corners[i].planes[RTA_PLANE_QI] = i & 1 ? centre.planes[RTA_PLANE_Q] : 0;
         corners[i].planes[RTA_PLANE_QJ] = i & 2 ? centre.planes[RTA_PLANE_Q] : 0;
      }
   }
   s->survivors++;
   add_rectangle(s, corners);
}

static void
add_line(struct setup *s, unsigned from, unsigned to)
{
   const uint32_t *outcode = s->vertices->outcode;
   struct rta_corner ends[] = {rta_vertex_corner(s->vertices, s->primitive[from], from),
                               rta_vertex_corner(s->vertices, s->primitive[to], to)};

   if ((outcode[s->primitive[from]] | outcode[s->primitive[to]]) &
          (RTA_OUT_SIDES | RTA_OUT_CLIPPED) &&
       !rta_clip_line(s->state, s->vertices, s->primitive, from, to, ends))
      return;

   s->survivors++;

   const double dx = ends[1].x - ends[0].x;
   const double dy = ends[1].y - ends[0].y;

   if (dx == 0 && dy == 0)
      return;

   const double scale = s->state->given.line_width * RTA_SUBPIXELS / 2 / sqrt(dx * dx + dy * dy);
   const int32_t across_x = (int32_t)rint(-dy * scale);
   const int32_t across_y = (int32_t)rint(dx * scale);
   struct rta_corner corners[4];

   for (unsigned i = 0; i < 4; i++) {
      corners[i] = ends[i / 2];
      corners[i].x += i & 1 ? across_x : -across_x;
      corners[i].y += i & 1 ? across_y : -across_y;
   }
   add_rectangle(s, corners);
}

/* The least difference of depth that the attachment is sure to keep, near a polygon. */
static float
depth_resolution(const struct rta_format *format, const struct rta_corner *corners, unsigned count)
{
   float deepest = FLT_MIN;
   int exponent;

   if (format->encoding == RTA_ENCODING_UNORM)
      return format->bits[0] == 16 ? 1.0F / UINT16_MAX : 0x1p-23F;

   for (unsigned i = 0; i < count; i++)
      deepest = fmaxf(deepest, fabsf(corners[i].planes[RTA_PLANE_Z]));
   frexpf(deepest, &exponent);
   return ldexpf(1, exponent - FLT_MANT_DIG);
}

/* The slope is taken from the polygon's largest triangle, which snapping has tilted the least. */
static float
depth_bias(const struct setup *s, const struct rta_corner *corners, unsigned count)
{
   const struct rta_draw_state *given = &s->state->given;
   unsigned largest = 1;
   rta_f4 ddx;
   rta_f4 ddy;

   for (unsigned i = 2; i + 1 < count; i++) {
      if (llabs(signed_area(corners, &corners[i], &corners[i + 1])) >
          llabs(signed_area(corners, &corners[largest], &corners[largest + 1])))
         largest = i;
   }
   find_gradients(corners, &corners[largest], &corners[largest + 1],
                  signed_area(corners, &corners[largest], &corners[largest + 1]), &ddx, &ddy);

   const float bias =
      fmaxf(fabsf(ddx[RTA_PLANE_Z]), fabsf(ddy[RTA_PLANE_Z])) * given->depth_bias_slope +
      depth_resolution(&s->worker->batch->target.depth.format, corners, count) *
         given->depth_bias_constant;

   if (given->depth_bias_clamp > 0)
      return fminf(bias, given->depth_bias_clamp);
   return given->depth_bias_clamp < 0 ? fmaxf(bias, given->depth_bias_clamp) : bias;
}

/* Decides which way a polygon faces, and returns whether that is drawn. */
RTA_INLINE bool
passes_culling(struct setup *s, int64_t area)
{
   const uint32_t flags = s->state->given.flags;

   s->front = flags & RTA_DRAW_FRONT_CLOCKWISE ? area > 0 : area < 0;
   return !(flags & (s->front ? RTA_DRAW_CULL_FRONT : RTA_DRAW_CULL_BACK));
}

static void
add_polygon(struct setup *s, const struct rta_corner *corners, unsigned count)
{
   const struct rta_draw_state *given = &s->state->given;
   int64_t area = 0;

   for (unsigned i = 1; i + 1 < count; i++)
      area += signed_area(corners, &corners[i], &corners[i + 1]);
   if (!passes_culling(s, area))
      return;

   s->bias = given->flags & RTA_DRAW_DEPTH_BIAS && area ? depth_bias(s, corners, count) : 0;

   if (given->polygon_mode == RTA_POLYGON_FILL) {
      /* Snapping can turn a sliver over, and then the other triangles already cover it. */
      for (unsigned i = 1; i + 1 < count; i++) {
         if ((signed_area(corners, &corners[i], &corners[i + 1]) > 0) == (area > 0))
            add_triangle(s, corners, &corners[i], &corners[i + 1]);
      }
      return;
   }

   const uint32_t survivors = s->survivors;

   for (unsigned i = 0; i < 3; i++) {
      if (given->polygon_mode == RTA_POLYGON_LINE)
         add_line(s, i, (i + 1) % 3);
      else
         add_point(s, i, false);
   }
   s->survivors = survivors;
}

RTA_INLINE void
set_up_triangle(struct setup *s, uint32_t outcodes, bool plain)
{
   struct rta_corner corners[RTA_MAX_POLYGON];
   struct rta_pixel_bounds bounds;

   if (RTA_UNLIKELY(outcodes & RTA_OUT_CLIPPED || !plain)) {
      unsigned count = 3;

      for (unsigned i = 0; i < 3; i++)
         corners[i] = rta_vertex_corner(s->vertices, s->primitive[i], i);
      if (outcodes & RTA_OUT_CLIPPED)
         count = rta_clip_triangle(s->state, s->vertices, s->primitive, corners);
      if (count) {
         s->survivors++;
         add_polygon(s, corners, count);
      }
      return;
   }

   const struct rta_corner a = rta_vertex_corner(s->vertices, s->primitive[0], 0);
   const struct rta_corner b = rta_vertex_corner(s->vertices, s->primitive[1], 1);
   const struct rta_corner c = rta_vertex_corner(s->vertices, s->primitive[2], 2);
   const int64_t area = signed_area(&a, &b, &c);

   s->survivors++;
   if (area && passes_culling(s, area) && find_bounds(s, &a, &b, &c, &bounds))
      bin_triangle(s, &a, &b, &c, area, bounds);
}

void
rta_setup(struct rta_worker *worker, const struct rta_task *task,
          const struct rta_vertices *vertices, const uint16_t *primitives, const uint32_t *ids,
          unsigned corners, uint32_t count)
{
   const struct rta_raster_state *state = task->command->state;
   const bool plain =
      state->given.polygon_mode == RTA_POLYGON_FILL && !(state->given.flags & RTA_DRAW_DEPTH_BIAS);
   struct setup s = {worker, task, state, vertices, RTA_SUBPIXELS, 0, .front = true};

   for (uint32_t i = 0; i < state->samples; i++) {
      s.first_sample = RTA_MIN(s.first_sample, rta_sample_offset(state->samples, i, 0));
      s.last_sample = RTA_MAX(s.last_sample, rta_sample_offset(state->samples, i, 0));
   }

   for (uint32_t i = 0; i < count && rta_machine_spend(&worker->machine, PRIMITIVE_COST); i++) {
      const uint16_t *primitive = primitives + (size_t)i * corners;
      uint32_t any = 0;
      uint32_t all = ~RTA_OUT_GUARD;

      for (unsigned v = 0; v < 3; v++) {
         s.primitive[v] = primitive[v < corners ? v : 0];
         any |= vertices->outcode[s.primitive[v]];
         all &= vertices->outcode[s.primitive[v]];
      }
      if (all || any & RTA_OUT_NOT_FINITE)
         continue;

      s.id = ids[i];
      if (corners == 3)
         set_up_triangle(&s, any, plain);
      else if (corners == 2)
         add_line(&s, 0, 1);
      else
         add_point(&s, 0, true);
   }

   rta_count(task->command, RTA_STATISTIC_CLIPPER_INVOCATIONS, count);
   rta_count(task->command, RTA_STATISTIC_CLIPPER_PRIMITIVES, s.survivors);
}

void
rta_setup_clear(struct rta_worker *worker, const struct rta_task *task)
{
   const struct rta_draw_batch *batch = worker->batch;
   const struct rta_packet_clear *clear = task->command->clear;
   const struct rta_pixel_bounds bounds =
      rta_bounds_intersect(rta_rect_bounds(clear->rect), batch->area);
   const uint32_t first = batch->target.view_mask ? task->view : clear->first_layer;
   const uint32_t count = batch->target.view_mask ? 1 : clear->layers;

   if (rta_bounds_are_empty(bounds) || first >= batch->target.layers || !count)
      return;

   rta_binner_begin(&worker->bins, task, 0);
   *rta_binner_next(&worker->bins) = (struct rta_triangle){
      .bounds = bounds,
      .layer = first,
      .last_layer = first + RTA_MIN(count, batch->target.layers - first) - 1,
   };
   rta_binner_add(&worker->bins, batch);
}
