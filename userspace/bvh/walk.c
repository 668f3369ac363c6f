/* SPDX-License-Identifier: MIT */

/*
 * Traversal, compiled once for each SIMD path.
 *
 * Each ray has its own stack, and tests a whole node or leaf at once. The wave goes in rounds: all
 * the rays that are at a node take one step, then all those at a leaf, and so on. A step has no
 * branch that depends on the geometry, and ends by prefetching for the next, which comes only after
 * the other rays have had theirs. So mispredictions and cache misses cost little, and a ray's
 * result does not depend on its neighbours.
 */

#include "intersect.h"

#if defined(__AVX512F__)
#include "kernels_avx512.h"
#elif defined(__AVX2__)
#include "kernels_avx2.h"
#else
#include "kernels_portable.h"
#endif

#define ROUNDS_PER_POLL 256
#define WINDOW_BITS     3

/* The most that a step reads. */
#define ITEM_SIZE RTA_LEAF_MAX_SIZE

/* What a lane is at: an enum rta_link_type, or a marker. */
#define AT_MARKER(marker) (RTA_LINK_TYPE_MASK + 1 + (marker))

/* The contiguous memory at the start of a structure. */
struct window {
   uint64_t address;
   const uint8_t *base;
   uint64_t reach;
};

struct walk {
   _Alignas(RTA_TRACE_LANES) uint8_t at[RTA_TRACE_LANES];
   struct rta_query *query;
   struct rta_tracer *tracer;
   uint64_t active;
   enum rta_trace_status status;
   struct window windows[1 << WINDOW_BITS];
   const uint8_t *items[RTA_TRACE_LANES];
   uint8_t copies[RTA_TRACE_LANES][ITEM_SIZE]; /* of items that straddle two extents */
};

static RTA_NOINLINE void
fail(struct walk *walk, size_t index, enum rta_trace_status status)
{
   const struct rta_lane *lane = &walk->query->lanes[index];

   if (walk->status == RTA_TRACE_OK && status == RTA_TRACE_MALFORMED)
      walk->tracer->fault_address = lane->address + rta_link_offset(lane->link);
   if (walk->status == RTA_TRACE_OK)
      walk->status = status;
   walk->active = 0;
}

static void
close_windows(struct walk *walk)
{
   for (size_t i = 0; i < sizeof(walk->windows) / sizeof(*walk->windows); i++)
      walk->windows[i] = (struct window){0};
}

static RTA_NOINLINE void
open_window(struct walk *walk, struct window *window, uint64_t address)
{
   uint64_t size = 0;

   window->address = address;
   window->base = walk->tracer->translate(walk->tracer->opaque, address, &size);
   window->reach = window->base && size >= ITEM_SIZE ? size - ITEM_SIZE + 1 : 0;
}

RTA_INLINE void
enter_structure(struct walk *walk, struct rta_lane *lane, uint64_t address)
{
   struct window *window = &walk->windows[(address * 0x9e3779b97f4a7c15) >> (64 - WINDOW_BITS)];

   if (RTA_UNLIKELY(window->address != address))
      open_window(walk, window, address);
   lane->address = address;
   lane->base = window->base;
   lane->reach = window->reach;
}

static RTA_NOINLINE const uint8_t *
locate_far(struct walk *walk, size_t index, uint64_t offset)
{
   const uint64_t address = walk->query->lanes[index].address + offset;
   uint64_t size = 0;
   const uint8_t *item = walk->tracer->translate(walk->tracer->opaque, address, &size);

   if (item && size >= ITEM_SIZE)
      return item;
   if (!rta_tracer_read(walk->tracer, address, walk->copies[index], ITEM_SIZE))
      fail(walk, index, RTA_TRACE_UNMAPPED);
   return walk->copies[index];
}

/* ITEM_SIZE bytes can be read there, even after a failure. */
RTA_INLINE const uint8_t *
locate(struct walk *walk, const struct rta_lane *lane, size_t index, uint64_t offset)
{
   return RTA_UNLIKELY(offset >= lane->reach) ? locate_far(walk, index, offset)
                                              : lane->base + offset;
}

RTA_INLINE void
go_to(struct walk *walk, struct rta_lane *lane, size_t index, uint32_t link)
{
   const uint8_t *item = locate(walk, lane, index, rta_link_offset(link));

#pragma GCC unroll 4
   for (int line = 0; line < 4; line++)
      __builtin_prefetch(item + line * RTA_BVH_UNIT);
   lane->link = link;
   walk->items[index] = item;
   walk->at[index] = (link & RTA_LINK_TYPE_MASK) + (link < RTA_MARK_COUNT) * AT_MARKER(0);
}

RTA_INLINE void
pop(struct walk *walk, struct rta_lane *lane, size_t index)
{
   go_to(walk, lane, index, lane->links[--lane->depth]);
}

/* The root link of the structure that the lane is in, or the marker if it is empty. */
RTA_INLINE uint32_t
root_or(struct walk *walk, const struct rta_lane *lane, size_t index, enum rta_marker marker)
{
   const uint32_t root =
      rta_read_u32(locate(walk, lane, index, 0) + offsetof(struct rta_bvh_header, root));

   return root < RTA_MARK_COUNT ? marker : root;
}

RTA_INLINE void
aim(struct rta_lane *lane, rta_f4 origin, rta_f4 direction)
{
   const rta_i4 sign = (rta_i4)direction & INT32_MIN;
   const rta_f4 divisor =
      (rta_f4)((rta_i4)rta_max(rta_splat(1 / RTA_FAR), rta_abs(direction)) | sign);
   const uint32_t backwards = rta_signs(sign);

   lane->origin = origin;
   lane->inverse = rta_xyz(1 / divisor);
#pragma GCC unroll 3
   for (int axis = 0; axis < 3; axis++)
      lane->near_side[axis] = (2 * axis + ((backwards >> axis) & 1)) * RTA_BVH_WIDTH;
}

RTA_INLINE void
aim_in_world(struct rta_query *query, size_t index)
{
   aim(&query->lanes[index], rta_world_vector(query, RTA_QUERY_WORLD_ORIGIN, index),
       rta_world_vector(query, RTA_QUERY_WORLD_DIRECTION, index));
}

RTA_INLINE void
start(struct walk *walk, size_t index)
{
   struct rta_query *query = walk->query;
   struct rta_lane *lane = &query->lanes[index];

   lane->top = rta_top_address(query, index);
   if (RTA_UNLIKELY(!lane->top)) {
      walk->at[index] = AT_MARKER(RTA_MARK_DONE);
      return;
   }

   lane->near_key = rta_distance_key(rta_t_min(query, index));
   lane->far_key = rta_distance_key(rta_t_max(query, index));
   lane->depth = 0;
   rta_push(lane, 0, RTA_MARK_DONE);
   enter_structure(walk, lane, lane->top);

   const uint32_t root = root_or(walk, lane, index, RTA_MARK_DONE);
   if ((root & RTA_LINK_TYPE_MASK) != RTA_LINK_INSTANCE)
      aim_in_world(query, index);
   go_to(walk, lane, index, root);
}

RTA_INLINE uint32_t
instance_rules(uint32_t ray_flags, uint32_t instance_flags)
{
   const uint32_t opacity = RTA_RAY_OPAQUE | RTA_RAY_NO_OPAQUE;
   uint32_t rules = ray_flags & ~RTA_RULE_FLIP_FACING;

   if (!(rules & opacity))
      rules |= instance_flags / RTA_INSTANCE_OPAQUE & opacity;
   if (instance_flags & RTA_INSTANCE_NO_FACE_CULLING)
      rules &= ~(RTA_RAY_CULL_BACK | RTA_RAY_CULL_FRONT);
   return instance_flags & RTA_INSTANCE_FLIP_FACING ? rules | RTA_RULE_FLIP_FACING : rules;
}

RTA_INLINE void
shear(struct rta_lane *lane, rta_f4 direction)
{
   const rta_f4 size = rta_abs(direction);
   const size_t z = __builtin_ctz(rta_signs(size == rta_max3(size)) | 4);
   const size_t x = rta_next_axis(z);

   lane->direction = direction;
   lane->axis = z;
   lane->shear[0] = lane->direction[x] / lane->direction[z];
   lane->shear[1] = lane->direction[rta_next_axis(x)] / lane->direction[z];
}

RTA_INLINE void
visit_instance(struct walk *walk, size_t index)
{
   struct rta_query *query = walk->query;
   struct rta_lane *lane = &query->lanes[index];
   const uint8_t *instance = walk->items[index];
   const uint32_t custom =
      rta_load_u32(instance + offsetof(struct rta_bvh_instance, custom_index_and_mask));
   const uint32_t sbt =
      rta_load_u32(instance + offsetof(struct rta_bvh_instance, sbt_offset_and_flags));
   uint64_t address = rta_load_u64(instance + offsetof(struct rta_bvh_instance, address));
   rta_f4 columns[4];

   RTA_SETTLE(address);
   if (!(custom >> RTA_INSTANCE_LOW_BITS & query->ray[RTA_QUERY_CULL_MASK][index]) || !address) {
      query->inside &= ~RTA_LANE(index);
      pop(walk, lane, index);
      return;
   }

   rta_world_to_object(instance, columns);
   const rta_f4 direction =
      rta_transform_vector(columns, rta_world_vector(query, RTA_QUERY_WORLD_DIRECTION, index));
   aim(lane, rta_transform_point(columns, rta_world_vector(query, RTA_QUERY_WORLD_ORIGIN, index)),
       direction);
   shear(lane, direction);
   lane->rules = instance_rules(query->ray[RTA_QUERY_FLAGS][index], sbt >> RTA_INSTANCE_LOW_BITS);
   lane->instance = lane->link;
   lane->custom_index = custom & RTA_INSTANCE_LOW_MASK;
   lane->sbt_offset = sbt & RTA_INSTANCE_LOW_MASK;

   /* With nothing left of the top level, there is no need to come back to it. */
   const uint32_t depth = lane->depth;
   rta_push(lane, 0, RTA_MARK_LEAVE);
   lane->depth = depth + (depth > 1);

   enter_structure(walk, lane, address);
   const uint32_t root = root_or(walk, lane, index, RTA_MARK_DONE);
   go_to(walk, lane, index, root != RTA_MARK_DONE ? root : lane->links[--lane->depth]);
}

RTA_INLINE void
leave_instance(struct walk *walk, size_t index)
{
   struct rta_lane *lane = &walk->query->lanes[index];

   aim_in_world(walk->query, index);
   enter_structure(walk, lane, lane->top);
   pop(walk, lane, index);
}

/* For a node with many children hit, or a stack that is filling up. Skips keys below first_key. */
static RTA_NOINLINE void
visit_node_slowly(struct walk *walk, size_t index, int32_t first_key)
{
   struct rta_lane *lane = &walk->query->lanes[index];
   const struct children children = test_children(lane, walk->items[index]);
   const uint32_t bottom = lane->depth;
   struct rta_hit_children all;
   uint32_t mask = 0;

   if (bottom + 2 * RTA_BVH_WIDTH > RTA_STACK_SIZE) {
      fail(walk, index, RTA_TRACE_MALFORMED);
      return;
   }

   spill_children(&children, &all);
   for (int i = 0; i < RTA_BVH_WIDTH; i++)
      mask |= (uint32_t)(all.keys[i] >= first_key) << i;
   rta_push_sorted(lane, &all, mask & children.mask);

   if (bottom > RTA_STACK_ROOMY && lane->depth - bottom > 3) {
      const uint32_t nearest = lane->links[lane->depth - 1];
      const int32_t next_key = lane->keys[lane->depth - 2];

      lane->depth = bottom;
      rta_push(lane, next_key, lane->link);
      rta_push(lane, next_key, RTA_MARK_RESUME);
      rta_push(lane, 0, nearest);
   }
   pop(walk, lane, index);
}

RTA_INLINE void
visit_node(struct walk *walk, size_t index)
{
   struct rta_lane *lane = &walk->query->lanes[index];
   const struct children children = test_children(lane, walk->items[index]);

   if (RTA_UNLIKELY(__builtin_popcount(children.mask) > RTA_FEW_CHILDREN ||
                    lane->depth > RTA_STACK_ROOMY)) {
      visit_node_slowly(walk, index, 0);
      return;
   }
   push_few(lane, &children);
   pop(walk, lane, index);
}

static RTA_NOINLINE void
resume_node(struct walk *walk, size_t index)
{
   struct rta_lane *lane = &walk->query->lanes[index];

   pop(walk, lane, index);
   visit_node_slowly(walk, index, lane->keys[lane->depth]);
}

RTA_INLINE bool
is_opaque(uint32_t rules, bool geometry_is_opaque)
{
   return (geometry_is_opaque | (rules & RTA_RAY_OPAQUE)) & !(rules & RTA_RAY_NO_OPAQUE);
}

RTA_INLINE uint32_t
opacity_cull(bool opaque)
{
   return opaque ? RTA_RAY_CULL_OPAQUE : RTA_RAY_CULL_NO_OPAQUE;
}

struct hit {
   enum rta_hit_type type;
   struct rta_triangle_hit where;
   bool opaque;
   uint32_t primitive;
   uint32_t geometry;
   uint32_t corners;
};

RTA_INLINE void
record(struct rta_query *query, size_t index, bool committed, const struct hit *hit)
{
   const struct rta_lane *lane = &query->lanes[index];

   RTA_HIT(query, committed, RTA_QUERY_TYPE)[index] = hit->type;
   RTA_HIT(query, committed, RTA_QUERY_T)[index] = rta_float_bits(hit->where.t);
   RTA_HIT(query, committed, RTA_QUERY_BARYCENTRICS)[index] = rta_float_bits(hit->where.u);
   RTA_HIT(query, committed, RTA_QUERY_BARYCENTRICS + 1)[index] = rta_float_bits(hit->where.v);
   RTA_HIT(query, committed, RTA_QUERY_FRONT_FACE)[index] = hit->where.front;
   RTA_HIT(query, committed, RTA_QUERY_OPAQUE)[index] = hit->opaque;
   RTA_HIT(query, committed, RTA_QUERY_PRIMITIVE_INDEX)[index] = hit->primitive;
   RTA_HIT(query, committed, RTA_QUERY_GEOMETRY_INDEX)[index] = hit->geometry;
   RTA_HIT(query, committed, RTA_QUERY_INSTANCE_ID)
   [index] = rta_instance_index(rta_link_offset(lane->instance));
   RTA_HIT(query, committed, RTA_QUERY_CUSTOM_INDEX)[index] = lane->custom_index;
   RTA_HIT(query, committed, RTA_QUERY_SBT_OFFSET)[index] = lane->sbt_offset;
   RTA_HIT(query, committed, RTA_HIT_INSTANCE)[index] = lane->instance;
   RTA_HIT(query, committed, RTA_HIT_LEAF)[index] = lane->link;
   RTA_HIT(query, committed, RTA_HIT_CORNERS)[index] = hit->corners;
}

/* Stops the lane where it is, for the shader to decide. */
RTA_INLINE void
offer(struct walk *walk, size_t index, const struct hit *hit)
{
   record(walk->query, index, false, hit);
   walk->query->has_hit[false] |= RTA_LANE(index);
   walk->active &= ~RTA_LANE(index);
}

RTA_INLINE void
judge_triangles(struct walk *walk, size_t index)
{
   struct rta_query *query = walk->query;
   struct rta_lane *lane = &query->lanes[index];
   const uint8_t *leaf = walk->items[index];
   const struct rta_leaf_shape shape = rta_read_leaf_shape(leaf);
   const struct rta_rows rows = rta_rows(lane, leaf, &shape);

   while (lane->pending) {
      const uint32_t triangle = __builtin_ctz(lane->pending);
      struct hit hit = {RTA_HIT_TRIANGLE, .corners = rta_leaf_corners(leaf, &shape, triangle)};

      lane->pending &= lane->pending - 1;
      if (!rta_intersect_triangle(lane, &rows, hit.corners, &hit.where))
         continue;

      hit.where.front ^= !!(lane->rules & RTA_RULE_FLIP_FACING);
      hit.opaque = is_opaque(lane->rules, hit.corners & RTA_CORNERS_OPAQUE);

      const uint32_t culls =
         RTA_RAY_SKIP_TRIANGLES | opacity_cull(hit.opaque) | RTA_RAY_CULL_BACK << hit.where.front;
      if ((lane->rules & culls) || !(hit.where.t > rta_t_min(query, index)) ||
          !(hit.where.t < rta_t_max(query, index)))
         continue;

      hit.primitive = rta_leaf_primitive(leaf, &shape, triangle);
      hit.geometry = rta_leaf_geometry(leaf, &shape, triangle);
      if (!hit.opaque) {
         offer(walk, index, &hit);
         return;
      }
      record(query, index, true, &hit);
      rta_note_commit(query, index);
      cull_stack(lane);
   }
   pop(walk, lane, index);
}
static_assert(RTA_RAY_CULL_BACK << 1 == RTA_RAY_CULL_FRONT, "judge_triangles()");

static void
judge_boxes(struct walk *walk, size_t index)
{
   struct rta_query *query = walk->query;
   struct rta_lane *lane = &query->lanes[index];

   while (lane->pending) {
      struct hit hit = {RTA_HIT_AABB};
      struct rta_bvh_box box;

      memcpy(&box, walk->items[index] + __builtin_ctz(lane->pending) * sizeof(box), sizeof(box));
      lane->pending &= lane->pending - 1;
      hit.opaque = is_opaque(lane->rules, box.geometry & RTA_BOX_OPAQUE);
      hit.primitive = box.primitive;
      hit.geometry = box.geometry & RTA_BOX_GEOMETRY_MASK;
      if ((box.geometry & RTA_BOX_PRESENT) &&
          !(lane->rules & (RTA_RAY_SKIP_AABBS | opacity_cull(hit.opaque))) &&
          rta_intersect_box(lane, &box, rta_t_min(query, index), rta_t_max(query, index),
                            &hit.where.t)) {
         offer(walk, index, &hit);
         return;
      }
   }
   pop(walk, lane, index);
}

RTA_INLINE uint64_t
lanes_at(const struct walk *walk, uint8_t what)
{
   return match_bytes(walk->at, what) & walk->active;
}

/* Instances belong to a top level, and primitives to a bottom level. */
RTA_INLINE uint64_t
lanes_at_leaf(struct walk *walk, enum rta_link_type type, struct rta_trace_cost *costs)
{
   const uint64_t lanes = lanes_at(walk, type);
   const uint64_t inside = walk->query->inside;
   const uint64_t astray = lanes & (type == RTA_LINK_INSTANCE ? inside : ~inside);

   if (RTA_UNLIKELY(astray)) {
      fail(walk, __builtin_ctzll(astray), RTA_TRACE_MALFORMED);
      return 0;
   }
   rta_foreach_bit(index, costs ? lanes : 0)
      costs[index].leaves++;
   return lanes;
}

static RTA_NOINLINE void
visit_nodes(struct walk *walk, uint64_t lanes)
{
   rta_foreach_bit(index, lanes)
      visit_node(walk, index);
}

static RTA_NOINLINE void
visit_instances(struct walk *walk, uint64_t lanes)
{
   walk->query->inside |= lanes;
   rta_foreach_bit(index, lanes)
      visit_instance(walk, index);
}

static RTA_NOINLINE void
judge_leaves(struct walk *walk, uint64_t lanes)
{
   rta_foreach_bit(index, lanes)
      judge_triangles(walk, index);
}

static RTA_NOINLINE void
visit_triangles(struct walk *walk, uint64_t lanes)
{
   struct rta_lane *all = walk->query->lanes;
   uint64_t found = 0;

   rta_foreach_bit(index, lanes) {
      all[index].pending = filter_triangles(&all[index], walk->items[index]);
      found |= (uint64_t)(all[index].pending != 0) << index;
   }
   rta_foreach_bit(index, lanes & ~found)
      pop(walk, &all[index], index);
   judge_leaves(walk, found);
}

RTA_INLINE void
run_round(struct walk *walk, struct rta_trace_cost *costs)
{
   struct rta_query *query = walk->query;
   uint64_t lanes;

   if ((lanes = lanes_at_leaf(walk, RTA_LINK_INSTANCE, costs)))
      visit_instances(walk, lanes);

   if ((lanes = lanes_at(walk, RTA_LINK_NODE)))
      visit_nodes(walk, lanes);
   rta_foreach_bit(index, costs ? lanes : 0)
      costs[index].nodes++;

   if ((lanes = lanes_at_leaf(walk, RTA_LINK_TRIANGLES, costs)))
      visit_triangles(walk, lanes);

   rta_foreach_bit(index, lanes_at_leaf(walk, RTA_LINK_BOXES, costs)) {
      query->lanes[index].pending = (1U << RTA_LEAF_BOXES) - 1;
      judge_boxes(walk, index);
   }

   rta_foreach_bit(index, lanes_at(walk, AT_MARKER(RTA_MARK_RESUME)))
      resume_node(walk, index);

   lanes = lanes_at(walk, AT_MARKER(RTA_MARK_LEAVE));
   query->inside &= ~lanes;
   rta_foreach_bit(index, lanes)
      leave_instance(walk, index);

   lanes = lanes_at(walk, AT_MARKER(RTA_MARK_DONE));
   query->running &= ~lanes;
   walk->active &= ~lanes;
}

/* Gives the lanes pointers for where they were. */
static void
relocate(struct walk *walk, uint64_t lanes)
{
   close_windows(walk);
   rta_foreach_bit(index, lanes) {
      struct rta_lane *lane = &walk->query->lanes[index];

      enter_structure(walk, lane, lane->address);
      go_to(walk, lane, index, lane->link);
   }
}

enum rta_trace_status
RTA_THIS_PATH(rta_walk)(struct rta_query *query, struct rta_tracer *tracer, uint64_t lanes,
                        struct rta_trace_cost *costs)
{
   const uint64_t fresh = lanes & query->running & ~query->started;
   const uint64_t paused = lanes & query->running & query->started;
   struct walk walk;

   memset(walk.at, AT_MARKER(RTA_MARK_DONE), sizeof(walk.at));
   walk.query = query;
   walk.tracer = tracer;
   walk.active = fresh | paused;
   walk.status = RTA_TRACE_OK;
   query->started |= fresh;
   query->has_hit[false] &= ~lanes;

   /* A lane only ever pauses in a leaf. */
   relocate(&walk, paused);
   const uint64_t in_boxes = lanes_at(&walk, RTA_LINK_BOXES);
   judge_leaves(&walk, lanes_at(&walk, RTA_LINK_TRIANGLES));
   rta_foreach_bit(index, in_boxes)
      judge_boxes(&walk, index);

   rta_foreach_bit(index, fresh)
      start(&walk, index);

   for (uint32_t round = 1; walk.active; round++) {
      run_round(&walk, costs);
      if (RTA_UNLIKELY(round % ROUNDS_PER_POLL == 0) && walk.active) {
         if (tracer->poll(tracer->opaque))
            relocate(&walk, walk.active);
         else
            fail(&walk, 0, RTA_TRACE_STOPPED);
      }
   }

   if (walk.status != RTA_TRACE_OK) {
      query->running &= ~lanes;
      query->has_hit[false] &= ~lanes;
   }
   return walk.status;
}

void
RTA_THIS_PATH(rta_copy_lanes)(void *dst, const void *src, uint64_t lanes, uint64_t valid)
{
   if ((lanes & valid) == UINT64_MAX)
      memcpy(dst, src, sizeof(rta_wave_value));
   else
      copy_lanes(dst, src, lanes, valid);
}
