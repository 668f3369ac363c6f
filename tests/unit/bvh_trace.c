/* SPDX-License-Identifier: MIT */

/* The ray unit: the rules of a query, watertightness, and structures that are out to harm it. */

#include "bvh/trace/query.h"
#include "bvh_test.h"

static struct hit *
trace_all(struct tracing *tracing, struct rta_span top, const struct ray *rays, size_t count)
{
   struct hit *hits = allocate(count * sizeof(*hits)).data;

   assert_int_equal(trace_with(tracing, ADDRESS(top.data), rays, hits, count), RTA_TRACE_OK);
   return hits;
}

/* Traces a ray on its own, and as a whole wave, which goes as a bundle. They must end alike. */
static enum rta_trace_status
trace_both_ways(struct tracing *tracing, uint64_t top, struct ray ray, struct hit *hit)
{
   struct tracing together = *tracing;
   struct ray rays[RTA_TRACE_LANES];
   struct hit hits[RTA_TRACE_LANES];

   for (size_t i = 0; i < RTA_TRACE_LANES; i++)
      rays[i] = ray;

   const enum rta_trace_status status = trace_with(tracing, top, &ray, hit, 1);
   assert_int_equal(trace_with(&together, top, rays, hits, RTA_TRACE_LANES), status);
   assert_int_equal(together.fault_address, tracing->fault_address);
   for (size_t i = 0; i < RTA_TRACE_LANES; i++)
      assert_memory_equal(hits[i].u, hit->u, sizeof(hit->u));
   return status;
}

static void
a_hit_gives_every_value(void **state)
{
   const struct rta_as_geometry geometries[] = {
      soup(0, 0),
      triangles((float[]){9, 9, 9, 9, 9, 9, 9, 9, 9, 0, 0, 0, 1, 0, 0, 0, 1, 0}, 6, NULL, 2)};
   const struct rta_span bottom = build(RTA_AS_TRIANGLES, 0, geometries, 2);
   const struct rta_source_instance list[] = {
      place(bottom, 99, 0, 0),
      {{{0, -2, 0, 10}, {4, 0, 0, 20}, {0, 0, 1, -3}},
       0x04abcdef,
       0x00123456,
       ADDRESS(bottom.data)},
   };
   const struct ray ray = {{9, 21, 1}, {0, 0, -2}, 0.5f, 7, RTA_RAY_SKIP_AABBS, 0x0c};
   const struct hit hit = trace(build_top(list, 2), ray);
   const uint32_t ids[] = {1, 1, 1, 1, 1, 0xabcdef, 0x123456};
   const float geometry[] = {
      0.25f, 0.5f,  4, 0,     0, -2,                      /* the ray in object space */
      0,     4,     0, -2,    0, 0,  0, 0, 1, 10, 20, -3, /* object to world */
      0,     -0.5f, 0, 0.25f, 0, 0,  0, 0, 1, -5, 5,  3,  /* world to object */
      0,     0,     0, 1,     0, 0,  0, 1, 0,             /* vertices */
   };

   assert_hits(hit, 1, 2);
   assert_int_equal(hit.u[RTA_QUERY_FLAGS], ray.flags);
   assert_int_equal(hit.u[RTA_QUERY_CULL_MASK], ray.cull_mask);
   assert_true(hit.f[RTA_QUERY_T_MIN] == ray.t_min);
   assert_memory_equal(&hit.f[RTA_QUERY_WORLD_ORIGIN], &ray, 6 * sizeof(float));
   assert_true(hit.f[RTA_QUERY_BARYCENTRICS] == 0.25f && hit.f[RTA_QUERY_BARYCENTRICS + 1] == 0.5f);
   assert_memory_equal(&hit.u[RTA_QUERY_FRONT_FACE], ids, sizeof(ids));
   for (size_t i = 0; i < ARRAY_LENGTH(geometry); i++)
      assert_true(hit.f[RTA_QUERY_OBJECT_ORIGIN + i] == geometry[i]);
}

static void
the_interval_is_open_for_triangles_and_closed_for_boxes(void **state)
{
   const struct rta_as_geometry box = boxes((float[]){0, 0, 0, 1, 1, 0}, 1);
   const struct rta_span flat = top_of(build(RTA_AS_AABBS, 0, &box, 1));
   const struct rta_span mesh = top_of(build_one(triangles(unit_triangle, 3, NULL, 1), 0));
   struct ray ray = ray_down(0.25f, 0.25f);

   ray.t_max = 1;
   assert_misses(trace(mesh, ray));
   assert_true(trace(mesh, ray).f[RTA_QUERY_T] == 1);
   assert_hits(trace(flat, ray), 0, 1);
   ray.t_min = 1;
   assert_hits(trace(flat, ray), 0, 1);
   ray.t_max = 2;
   assert_misses(trace(mesh, ray));
   assert_hits(trace(flat, ray_along(-1, 1, 0, 1, 0, 0)), 0, 1);
}

static void
a_ray_of_no_length_finds_the_boxes_around_it(void **state)
{
   const struct rta_as_geometry cubes = scattered_boxes(500, 0.01f);
   const struct rta_span top = top_of(build(RTA_AS_AABBS, 0, &cubes, 1));
   const float(*bounds)[6] = POINTER(cubes.data);

   for (uint32_t i = 0; i < 500; i++) {
      struct ray ray = ray_along(bounds[i][0], bounds[i][4], bounds[i][2], 1, 0, 0);

      ray.t_max = 0;
      assert_hits(trace(top, ray), i, 0);
   }
}

/* From inside a closed mesh, each ray must cross it exactly once, however exactly it is aimed. */
static void
no_ray_slips_through_or_hits_twice_at_edges_and_vertices(void **state)
{
   static const float shapes[][2] = {{1, 0}, {1, 1000}, {1e-6f, 0}, {1e9f, 0}};

   for (size_t shape = 0; shape < ARRAY_LENGTH(shapes); shape++) {
      const float scale = shapes[shape][0], shift = shapes[shape][1];
      struct rta_as_geometry mesh = ball(20);
      const uint32_t *indices = POINTER(mesh.indices);
      float *vertices = POINTER(mesh.data);
      const size_t count = 6 * mesh.range.count;
      struct ray *rays = allocate(count * sizeof(*rays)).data;

      for (size_t i = 0; i < 3 * (mesh.max_vertex + 1); i++)
         vertices[i] = vertices[i] * scale + shift;
      for (size_t i = 0; i < count; i++) {
         const size_t corner = i / 2, other = i % 2 ? corner : corner / 3 * 3 + (corner + 1) % 3;

         rays[i] = ray_along(shift, shift, shift, 0, 0, 0);
         for (int axis = 0; axis < 3; axis++) {
            rays[i].direction[axis] =
               (vertices[3 * indices[corner] + axis] + vertices[3 * indices[other] + axis]) / 2 -
               shift;
         }
      }

      mesh.flags = 0;
      const struct rta_span top = top_of(build_one(mesh, 0));
      for_each_path(level)
      {
         const struct hit *hits =
            trace_all(&(struct tracing){.accept = accept_none}, top, rays, count);

         for (size_t i = 0; i < count; i++)
            assert_int_equal(hits[i].candidates, 1);
      }

      /* Neighbours in the mesh make bundles, which take only opaque triangles. */
      for (size_t i = 0; i < count; i++)
         rays[i].flags = RTA_RAY_OPAQUE;
      for_each_path(level)
      {
         const struct hit *hits = trace_all(&(struct tracing){0}, top, rays, count);

         for (size_t i = 0; i < count; i++)
            assert_int_equal(hits[i].u[RTA_QUERY_TYPE], RTA_HIT_TRIANGLE);
      }
   }
}

/* Here the edge tests give exactly zero, and the boxes are flat and touch the rays. */
static void
rays_along_the_lines_of_a_grid_hit_once(void **state)
{
   enum {
      SIDE = 24
   };
   float(*vertices)[18] = allocate(SIDE * SIDE * sizeof(*vertices)).data;
   struct ray rays[4 * (SIDE - 1) * (SIDE - 1)];

   for (int row = 0; row < SIDE; row++) {
      for (int column = 0; column < SIDE; column++) {
         const float x = (float)column, y = (float)row;

         memcpy(
            vertices[row * SIDE + column],
            (float[]){x, y, 0, x + 1, y, 0, x, y + 1, 0, x + 1, y, 0, x + 1, y + 1, 0, x, y + 1, 0},
            sizeof(*vertices));
      }
   }
   for (size_t i = 0; i < ARRAY_LENGTH(rays); i++) {
      const size_t row = i / (2 * SIDE - 2), column = i % (2 * SIDE - 2);

      rays[i] = ray_down(1 + (float)column / 2, 1 + (float)row / 2);
   }

   struct rta_as_geometry grid = triangles(*vertices, 6 * SIDE * SIDE, NULL, 2 * SIDE * SIDE);
   grid.flags = 0;
   const struct rta_span top = top_of(build_one(grid, 0));
   for_each_path(level)
   {
      const struct hit *hits =
         trace_all(&(struct tracing){.accept = accept_none}, top, rays, ARRAY_LENGTH(rays));

      for (size_t i = 0; i < ARRAY_LENGTH(rays); i++)
         assert_int_equal(hits[i].candidates, 1);
   }

   for (size_t i = 0; i < ARRAY_LENGTH(rays); i++)
      rays[i].flags = RTA_RAY_OPAQUE;
   for_each_path(level)
   {
      const struct hit *hits = trace_all(&(struct tracing){0}, top, rays, ARRAY_LENGTH(rays));

      for (size_t i = 0; i < ARRAY_LENGTH(rays); i++)
         assert_true(hits[i].f[RTA_QUERY_T] == 1);
   }
}

/* They differ in size and place, so that they lie in many leaves. */
static void
of_triangles_at_one_distance_the_first_is_hit(void **state)
{
   enum {
      COPIES = 200
   };
   float(*vertices)[9] = allocate(COPIES * sizeof(*vertices)).data;
   struct rta_source_instance list[20];
   struct hit hit;

   for (int i = 0; i < COPIES; i++) {
      const float reach = (float)(COPIES - i);

      memcpy(vertices[i], (float[]){0, 0, 0, reach, 0, 0, 0, reach, 0}, sizeof(*vertices));
   }

   const struct rta_as_geometry copies = triangles(*vertices, 3 * COPIES, NULL, COPIES);
   for (uint32_t flags = 0; flags <= RTA_BUILD_FAST_BUILD; flags += RTA_BUILD_FAST_BUILD) {
      const struct rta_span bottom =
         build(RTA_AS_TRIANGLES, flags, (struct rta_as_geometry[]){copies, copies}, 2);

      for (size_t i = 0; i < ARRAY_LENGTH(list); i++)
         list[i] = place(bottom, -(float)(i * 7 % 20), 0, 0);

      const struct rta_span top = build_top(list, ARRAY_LENGTH(list));
      for_each_path(level)
      {
         assert_int_equal(
            trace_both_ways(&(struct tracing){0}, ADDRESS(top.data), ray_down(0.25f, 0.25f), &hit),
            RTA_TRACE_OK);
         assert_hits(hit, 0, 1);
         assert_int_equal(hit.u[RTA_QUERY_GEOMETRY_INDEX], 0);
         assert_int_equal(hit.u[RTA_QUERY_INSTANCE_ID], 0);
      }
   }
}

static void
a_triangle_that_is_a_line_is_never_hit(void **state)
{
   const struct rta_span top = top_of(build_one(
      triangles((float[]){0.3f, 0.7f, -1, 0.3f, 0.7f, 0.1f, 0.3f, 0.7f, 1}, 3, NULL, 1), 0));

   for (int i = 0; i < 2000; i++) {
      struct ray ray = random_ray(1);

      ray.direction[0] = 0.3f - ray.origin[0];
      ray.direction[1] = 0.7f - ray.origin[1];
      assert_misses(trace(top, ray));
   }
}

static void
nonsense_rays_miss(void **state)
{
   const struct rta_span top = top_of(build_one(ball(20), 0));
   const struct ray rays[] = {
      ray_along(NAN, 0, 0, 1, 0, 0), ray_along(0, 0, 0, NAN, NAN, NAN),
      ray_along(0, 0, 0, 0, 0, 0),   ray_along(INFINITY, 0, 0, -1, 0, 0),
      {{0}, {1}, 5, 1, 0, 1},        {{0}, {1}, NAN, 9, 0, 1},
      {{0}, {1}, 0, NAN, 0, 1},
   };

   for_each_path(level)
   {
      for (size_t i = 0; i < ARRAY_LENGTH(rays); i++) {
         struct hit hit;

         assert_int_equal(trace_both_ways(&(struct tracing){0}, ADDRESS(top.data), rays[i], &hit),
                          RTA_TRACE_OK);
         assert_misses(hit);
      }
      assert_misses(trace((struct rta_span){0}, ray_down(0, 0)));
   }
}

/* Every node has every child hit, so the stack would need 15 entries a level. */
static struct rta_span
deepest_structure(struct rta_span leaves, uint32_t leaf)
{
   const struct rta_span span =
      allocate(leaves.size + RTA_BVH_MAX_DEPTH * sizeof(struct rta_bvh_node));
   struct rta_bvh_node *nodes = (struct rta_bvh_node *)((uint8_t *)span.data + leaves.size);

   memcpy(span.data, leaves.data, leaves.size);
   ((struct rta_bvh_header *)span.data)->root = rta_link(leaves.size, RTA_LINK_NODE);
   for (uint32_t i = 0; i < RTA_BVH_MAX_DEPTH; i++) {
      nodes[i] = (struct rta_bvh_node){{-2, -2, -2}, {1, 1, 1}};
      for (int slot = 0; slot < RTA_BVH_WIDTH; slot++) {
         for (int axis = 0; axis < 3; axis++)
            nodes[i].planes[axis][1][slot] = 4;
         nodes[i].children[slot] = leaf;
      }
      if (i + 1 < RTA_BVH_MAX_DEPTH)
         nodes[i].children[0] = rta_link(leaves.size + (i + 1) * sizeof(*nodes), RTA_LINK_NODE);
   }
   return span;
}

static struct rta_span
deepen(struct rta_span single_leaf)
{
   return deepest_structure(single_leaf, ((struct rta_bvh_header *)single_leaf.data)->root);
}

static void
the_deepest_trees_lose_no_candidate(void **state)
{
   const uint32_t leaves = RTA_BVH_MAX_DEPTH * (RTA_BVH_WIDTH - 1) + 1;
   const struct rta_as_geometry box = boxes((float[]){0, 0, -1, 1, 1, 0}, 1);
   const struct rta_span bottom = deepen(build(RTA_AS_AABBS, 0, &box, 1));
   const struct ray ray = ray_down(0.5f, 0.5f);

   for_each_path(level)
   {
      struct tracing tracing = {.accept = accept_none};

      assert_int_equal(trace_all(&tracing, top_of(bottom), &ray, 1)->candidates, leaves);
      tracing.max_candidates = 20 * leaves;
      assert_int_equal(trace_all(&tracing, deepen(top_of(bottom)), &ray, 1)->candidates,
                       20 * leaves);
   }
}

/* The bundle meets its first box with more left to visit than the lanes have room for. */
static void
a_bundle_that_disbands_loses_no_candidate(void **state)
{
   const struct rta_as_geometry box = boxes((float[]){0, 0, -1, 1, 1, 0}, 1);
   const struct rta_span leaf = build(RTA_AS_AABBS, 0, &box, 1);
   const struct rta_span bottom = deepen(leaf);
   struct rta_bvh_node *nodes = (struct rta_bvh_node *)((uint8_t *)bottom.data + leaf.size);
   struct rta_source_instance list[3];
   struct ray rays[RTA_TRACE_LANES];

   for (size_t i = 0; i < RTA_TRACE_LANES; i++)
      rays[i] = ray_down(0.5f, 0.5f);
   for (size_t i = 0; i < ARRAY_LENGTH(list); i++)
      list[i] = place(bottom, 0, 0, -(float)i);

   const struct rta_span top = build_top(list, ARRAY_LENGTH(list));
   for (uint32_t depth = 8; depth > 0; depth--) {
      nodes[depth - 1].children[0] = nodes[depth - 1].children[1];
      for_each_path(level)
      {
         const struct hit *hits =
            trace_all(&(struct tracing){.accept = accept_none}, top, rays, RTA_TRACE_LANES);

         for (size_t i = 0; i < RTA_TRACE_LANES; i++)
            assert_int_equal(hits[i].candidates, 3 * (depth * (RTA_BVH_WIDTH - 1) + 1));
      }
   }
}

/* As from a fragment shader: quads of neighbouring pixels, of which some take no part. */
static void
a_bundle_with_idle_lanes_hits_what_each_ray_would_alone(void **state)
{
   const struct rta_as_geometry meshes[] = {ball(6), ball(60)};

   for (size_t mesh = 0; mesh < ARRAY_LENGTH(meshes); mesh++) {
      const struct rta_span top = top_of(build_one(meshes[mesh], 0));
      struct ray rays[8 * RTA_TRACE_LANES];
      struct hit alone[ARRAY_LENGTH(rays)];

      for (uint32_t i = 0; i < ARRAY_LENGTH(rays); i++) {
         const uint32_t quad = i / 4, x = quad / 4 * 2 + i % 2, y = quad % 4 * 2 + i / 2 % 2;

         rays[i] = ray_along(0, 0, 3, 0.01f + (float)x / 200, 0.01f + (float)y / 200, -1);
         rays[i].cull_mask = random_below(3) ? UINT8_MAX : 0;
         alone[i] = trace(top, rays[i]);
      }
      for_each_path(level)
      {
         assert_memory_equal(trace_all(&(struct tracing){0}, top, rays, ARRAY_LENGTH(rays)), alone,
                             sizeof(alone));
      }
   }
}

/* A wiped pointer would read as a leaf with nothing to hit, or as a node with no children. */
static void
no_pointer_outlives_a_poll(void **state)
{
   const struct rta_span leaf = build_one(triangles(unit_triangle, 3, NULL, 1), 0);
   const struct rta_span hidden =
      build_one(triangles((float[]){1, 1, 0, 0, 1, 0, 1, 0, 0}, 3, NULL, 1), 0);
   const struct rta_span both = allocate(leaf.size + RTA_BVH_UNIT);

   /* Only the root's last child can be hit, and 720 leaves come before it. */
   memcpy(both.data, leaf.data, leaf.size);
   memcpy((uint8_t *)both.data + leaf.size, (uint8_t *)hidden.data + RTA_BVH_UNIT, RTA_BVH_UNIT);

   const struct rta_span deep = deepen(both);
   struct rta_bvh_node *root = (struct rta_bvh_node *)((uint8_t *)deep.data + both.size);
   root->children[RTA_BVH_WIDTH - 1] = rta_link(leaf.size, RTA_LINK_TRIANGLES);

   const struct ray ray = ray_down(0.75f, 0.75f);
   for_each_path(level)
   {
      struct tracing tracing = {.fleeting = true, .max_polls = 100};

      assert_hits(*trace_all(&tracing, top_of(deep), &ray, 1), 0, 1);
      assert_in_range(tracing.max_polls, 1, 99);
   }
}

/* Ever narrower waves cross many small triangles, and put off more than is worked off at once. */
static void
a_long_way_through_polls_costs_a_bundle_no_hit(void **state)
{
   const struct rta_span top = top_of(build_one(soup(100000, 0.01f), 0));
   struct ray rays[6 * RTA_TRACE_LANES];
   struct hit alone[ARRAY_LENGTH(rays)];

   for (size_t i = 0; i < ARRAY_LENGTH(rays); i++) {
      const float width = 0.8f / (float)(1 << i / RTA_TRACE_LANES);

      rays[i] = ray_along(random_in(0, width) - 1, random_in(0, width) - 1, -1, 1, 1, 1);
      alone[i] = trace(top, rays[i]);
   }

   for_each_path(level)
   {
      struct tracing tracing = {.fleeting = true, .page_size = 4096, .max_polls = 100};

      assert_memory_equal(trace_all(&tracing, top, rays, ARRAY_LENGTH(rays)), alone, sizeof(alone));
      assert_in_range(tracing.max_polls, 1, 99);
   }
}

/* The wave's last lane alone meets 15 nodes at each level, which are put off on its stack. */
static void
a_bundle_does_not_overfill_a_stack(void **state)
{
   const struct rta_span leaf = build_one(triangles(unit_triangle, 3, NULL, 1), 0);
   const struct rta_span deep = deepen(leaf);
   struct rta_bvh_node *nodes = (struct rta_bvh_node *)((uint8_t *)deep.data + leaf.size);
   const uint32_t last = rta_link(deep.size - sizeof(*nodes), RTA_LINK_NODE);
   struct ray rays[RTA_TRACE_LANES];

   for (uint32_t i = 0; i + 1 < RTA_BVH_MAX_DEPTH; i++) {
      nodes[i].planes[2][1][0] = 3;
      for (int slot = 1; slot < RTA_BVH_WIDTH; slot++) {
         nodes[i].planes[0][0][slot] = 2;
         nodes[i].children[slot] = last;
      }
   }
   for (size_t i = 0; i < RTA_TRACE_LANES; i++)
      rays[i] = ray_along(i + 1 < RTA_TRACE_LANES ? -1 : 0.25f, 0.25f, 3, 0, 0, -1);

   for_each_path(level)
   {
      const struct hit *hits = trace_all(&(struct tracing){0}, top_of(deep), rays, RTA_TRACE_LANES);

      assert_misses(hits[0]);
      assert_hits(hits[RTA_TRACE_LANES - 1], 0, 3);
   }
}

static void
each_lane_may_have_its_own_top_level(void **state)
{
   const struct rta_span bottom = build_one(triangles(unit_triangle, 3, NULL, 1), 0);
   uint64_t levels[12] = {0};
   uint32_t chosen[200];
   uint64_t tops[ARRAY_LENGTH(chosen)];
   struct ray rays[ARRAY_LENGTH(chosen)];

   for (uint32_t i = 1; i < ARRAY_LENGTH(levels); i++) {
      const struct rta_source_instance list[] = {place(clone_structure(bottom), 0, 0, 1 - (float)i),
                                                 place(bottom, 0, 0, -20)};

      levels[i] = ADDRESS(build_top(list, 1 + i % 2).data);
   }
   for (size_t i = 0; i < ARRAY_LENGTH(chosen); i++) {
      chosen[i] = i && random_below(2) ? chosen[i - 1] : random_below(ARRAY_LENGTH(levels));
      tops[i] = levels[chosen[i]];
      rays[i] = ray_down(0.25f, 0.25f);
   }

   for_each_path(level)
   {
      const struct hit *hits =
         trace_all(&(struct tracing){.tops = tops}, (struct rta_span){0}, rays, ARRAY_LENGTH(rays));

      for (size_t i = 0; i < ARRAY_LENGTH(chosen); i++)
         assert_true(hits[i].f[RTA_QUERY_T] == (chosen[i] ? (float)chosen[i] : INFINITY));
   }
}

static void
a_cycle_is_reported_or_can_be_stopped(void **state)
{
   const struct rta_span leaf = top_of(build_one(triangles(unit_triangle, 3, NULL, 1), 0));
   const struct rta_span top = deepest_structure(leaf, 0);
   struct rta_bvh_node *root = (struct rta_bvh_node *)((uint8_t *)top.data + leaf.size);
   const struct ray ray = ray_down(0.25f, 0.25f);
   struct hit hit;

   for_each_path(level)
   {
      struct tracing tracing = {.max_polls = 3};

      root->children[0] = rta_link(leaf.size, RTA_LINK_NODE);
      root->children[1] = 0;
      assert_int_equal(trace_both_ways(&tracing, ADDRESS(top.data), ray, &hit), RTA_TRACE_STOPPED);
      root->children[1] = root->children[0];
      assert_int_equal(trace_both_ways(&tracing, ADDRESS(top.data), ray, &hit),
                       RTA_TRACE_MALFORMED);
      assert_int_equal(tracing.fault_address, ADDRESS(root));
   }
}

static void
levels_out_of_place_and_wild_links_are_faults(void **state)
{
   const struct rta_span bottom = build_one(triangles(unit_triangle, 3, NULL, 1), 0);
   const struct rta_span top = top_of(bottom);
   const struct ray ray = ray_down(0.25f, 0.25f);
   struct tracing tracing = {0};
   struct hit hit;

   assert_int_equal(trace_both_ways(&tracing, ADDRESS(bottom.data), ray, &hit),
                    RTA_TRACE_MALFORMED);
   assert_int_equal(trace_both_ways(&tracing, ADDRESS(top_of(top).data), ray, &hit),
                    RTA_TRACE_MALFORMED);
   assert_int_equal(trace_both_ways(&tracing, 256, ray, &hit), RTA_TRACE_UNMAPPED);
   assert_int_equal(tracing.fault_address, 256);

   ((struct rta_bvh_header *)bottom.data)->root = rta_link(1ULL << 35, RTA_LINK_NODE);
   assert_int_equal(trace_both_ways(&tracing, ADDRESS(top.data), ray, &hit), RTA_TRACE_UNMAPPED);
   assert_int_equal(tracing.fault_address, ADDRESS(bottom.data) + (1ULL << 35));
}

static void
a_reset_query_shows_nothing_of_its_memory(void **state)
{
   struct rta_query *query = allocate(rta_query_size()).data;
   const uint64_t lanes = 0xf0f0f0f0f0f0f0f1;
   uint64_t candidates;

   for_each_path(level)
   {
      rta_query_reset(query);
      rta_query_confirm(query, UINT64_MAX);
      assert_int_equal(rta_query_proceed(query, NULL, UINT64_MAX, &candidates), RTA_TRACE_OK);
      assert_int_equal(candidates, 0);

      for (uint32_t i = 0; i < 2 * RTA_QUERY_VALUE_COUNT + 9; i++) {
         rta_wave_value values;

         memset(values, 1, sizeof(values));
         assert_int_equal(rta_query_get(query, NULL, lanes, i / 2, i % 2, values), RTA_TRACE_OK);
         for (int lane = 0; lane < RTA_TRACE_LANES; lane++)
            assert_int_equal(values[lane], lanes & RTA_LANE(lane) ? 0 : 0x01010101);
      }
   }
}

static void
a_probe_counts_the_steps_of_each_ray(void **state)
{
   const struct rta_span bottom = build_one(ball(40), 0);
   const struct rta_span top = top_of(bottom);
   const bool bottom_first = ADDRESS(bottom.data) < ADDRESS(top.data);
   struct rta_bvh_probe rays[] = {{{0.1f, 0.1f, 3}, {0, 0, -1}, 0, 9},
                                  {{5, 5, 3}, {0, 0, -1}, 0, 9}};
   struct rta_bvh_mapping mappings[2];

   mappings[!bottom_first] =
      (struct rta_bvh_mapping){ADDRESS(bottom.data), bottom.data, bottom.size};
   mappings[bottom_first] = (struct rta_bvh_mapping){ADDRESS(top.data), top.data, top.size};
   assert_true(rta_bvh_probe_rays(mappings, 2, ADDRESS(top.data), rays, 2));
   assert_true(rays[0].hit && rays[0].nodes >= 2 && rays[0].leaves >= 2);
   assert_float_equal(rays[0].t, 2.01f, 0.02f);
   assert_true(!rays[1].hit && rays[1].nodes == 1 && rays[1].leaves == 1);
   assert_false(rta_bvh_probe_rays(&mappings[bottom_first], 1, ADDRESS(top.data), rays, 2));
}

/* All eight triangles would fit in one leaf, which every ray between them would have to test. */
static void
a_floor_and_a_ceiling_get_leaves_of_their_own(void **state)
{
   static const float corners[] = {0, 0, 0, 1, 0, 0, 0, 1, 0, 1, 1, 0,
                                   0, 0, 1, 1, 0, 1, 0, 1, 1, 1, 1, 1};
   static const uint32_t both_sides[] = {0, 1, 3, 0, 3, 2, 0, 3, 1, 0, 2, 3,
                                         4, 5, 7, 4, 7, 6, 4, 7, 5, 4, 6, 7};
   const struct rta_span bottom = build_one(triangles(corners, 8, both_sides, 8), 0);

   assert_int_equal(((struct rta_bvh_header *)bottom.data)->node_count, 1);
   assert_hits(trace(top_of(bottom), ray_along(0.5f, 0.25f, 0.5f, 0, 0, 1)), 4, 0.5f);
}

int
main(void)
{
   const struct CMUnitTest tests[] = {
      BVH_TEST(a_hit_gives_every_value),
      BVH_TEST(the_interval_is_open_for_triangles_and_closed_for_boxes),
      BVH_TEST(a_ray_of_no_length_finds_the_boxes_around_it),
      BVH_TEST(no_ray_slips_through_or_hits_twice_at_edges_and_vertices),
      BVH_TEST(rays_along_the_lines_of_a_grid_hit_once),
      BVH_TEST(of_triangles_at_one_distance_the_first_is_hit),
      BVH_TEST(a_triangle_that_is_a_line_is_never_hit),
      BVH_TEST(nonsense_rays_miss),
      BVH_TEST(the_deepest_trees_lose_no_candidate),
      BVH_TEST(a_bundle_that_disbands_loses_no_candidate),
      BVH_TEST(a_bundle_with_idle_lanes_hits_what_each_ray_would_alone),
      BVH_TEST(no_pointer_outlives_a_poll),
      BVH_TEST(a_long_way_through_polls_costs_a_bundle_no_hit),
      BVH_TEST(a_bundle_does_not_overfill_a_stack),
      BVH_TEST(each_lane_may_have_its_own_top_level),
      BVH_TEST(a_cycle_is_reported_or_can_be_stopped),
      BVH_TEST(levels_out_of_place_and_wild_links_are_faults),
      BVH_TEST(a_reset_query_shows_nothing_of_its_memory),
      BVH_TEST(a_probe_counts_the_steps_of_each_ray),
      BVH_TEST(a_floor_and_a_ceiling_get_leaves_of_their_own),
   };

   return cmocka_run_group_tests(tests, NULL, NULL);
}
