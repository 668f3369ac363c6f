/* SPDX-License-Identifier: MIT */

/*
 * Random scenes, put through random chains of copies and updates, and traced with random flags.
 * The oracle tests every primitive in double precision, by the words of the Vulkan specification.
 */

#include "bvh_test.h"

#define SCENES         40
#define RAYS           256
#define BOTTOMS        3
#define MAX_GEOMETRIES 3
#define MAX_INSTANCES  20

/* A ray that comes this close to a limit may go either way. */
#define DOUBT 1e-4

struct bottom {
   enum rta_as_kind kind;
   uint32_t flags;
   uint32_t count;
   struct rta_as_geometry geometries[MAX_GEOMETRIES];
   struct rta_span structure;
};

struct scene {
   struct bottom bottoms[BOTTOMS];
   struct rta_source_instance list[MAX_INSTANCES];
   uint32_t bottom_of[MAX_INSTANCES];
   uint32_t count;
   struct rta_span top;
};

/* One primitive against one ray. */
struct meeting {
   uint32_t instance, geometry, primitive;
   double t, u, v;
   double margin; /* positive for a hit */
   bool front;
};

struct verdict {
   struct meeting closest;
   bool hit, doubtful;
};

static double
determinant(const double a[3], const double b[3], const double c[3])
{
   return a[0] * (b[1] * c[2] - b[2] * c[1]) + a[1] * (b[2] * c[0] - b[0] * c[2]) +
          a[2] * (b[0] * c[1] - b[1] * c[0]);
}

/* Finds x with x[0] * a + x[1] * b + x[2] * c = sum, by Cramer's rule. */
static double
solve(const double a[3], const double b[3], const double c[3], const double sum[3], double x[3])
{
   const double whole = determinant(a, b, c);

   x[0] = determinant(sum, b, c) / whole;
   x[1] = determinant(a, sum, c) / whole;
   x[2] = determinant(a, b, sum) / whole;
   return whole;
}

static void
meet_triangle(const struct rta_as_geometry *geometry, const double origin[3],
              const double direction[3], const struct ray *ray, struct meeting *meeting)
{
   const uint32_t *indices = POINTER(geometry->indices);
   const float(*vertices)[3] = POINTER(geometry->data);
   const float *corners[3];
   double edges[2][3], back[3], offset[3], x[3];

   for (uint32_t i = 0, at = 3 * meeting->primitive; i < 3; i++, at++)
      corners[i] = vertices[indices ? indices[at] : at];
   for (int axis = 0; axis < 3; axis++) {
      edges[0][axis] = (double)corners[1][axis] - corners[0][axis];
      edges[1][axis] = (double)corners[2][axis] - corners[0][axis];
      back[axis] = -direction[axis];
      offset[axis] = origin[axis] - corners[0][axis];
   }

   meeting->front = solve(edges[0], edges[1], back, offset, x) > 0;
   meeting->u = x[0];
   meeting->v = x[1];
   meeting->t = x[2];
   meeting->margin = fmin(fmin(fmin(x[0], x[1]), 1 - x[0] - x[1]) / 10,
                          fmin(x[2] - ray->t_min, ray->t_max - x[2]));
}

static void
meet_box(const struct rta_as_geometry *geometry, const double origin[3], const double direction[3],
         const struct ray *ray, struct meeting *meeting)
{
   const float *box = (float *)POINTER(geometry->data) + 6 * meeting->primitive;
   double far = ray->t_max;

   meeting->t = ray->t_min;
   for (int axis = 0; axis < 3; axis++) {
      const double first = (box[axis] - origin[axis]) / direction[axis];
      const double second = (box[axis + 3] - origin[axis]) / direction[axis];

      meeting->t = fmax(meeting->t, fmin(first, second));
      far = fmin(far, fmax(first, second));
   }
   meeting->margin = far - meeting->t;
}

/* The shader's part: any rule will do that does not depend on the order. */
static bool
shader_accepts(uint32_t instance, uint32_t geometry, uint32_t primitive)
{
   return (instance + geometry + primitive) % 3;
}

static bool
accept_some(const struct hit *candidate, void *data)
{
   return shader_accepts(candidate->u[RTA_QUERY_INSTANCE_ID],
                         candidate->u[RTA_QUERY_GEOMETRY_INDEX],
                         candidate->u[RTA_QUERY_PRIMITIVE_INDEX]);
}

static bool
counts(const struct scene *scene, const struct ray *ray, struct meeting *meeting)
{
   const struct bottom *bottom = &scene->bottoms[scene->bottom_of[meeting->instance]];
   const uint32_t flags =
      scene->list[meeting->instance].sbt_offset_and_flags >> RTA_INSTANCE_LOW_BITS;
   const bool triangle = bottom->kind == RTA_AS_TRIANGLES;
   bool opaque = bottom->geometries[meeting->geometry].flags & RTA_GEOMETRY_OPAQUE;

   if (flags & (RTA_INSTANCE_OPAQUE | RTA_INSTANCE_NO_OPAQUE))
      opaque = flags & RTA_INSTANCE_OPAQUE;
   if (ray->flags & (RTA_RAY_OPAQUE | RTA_RAY_NO_OPAQUE))
      opaque = ray->flags & RTA_RAY_OPAQUE;
   if (triangle && (flags & RTA_INSTANCE_FLIP_FACING))
      meeting->front = !meeting->front;

   if (ray->flags & (triangle ? RTA_RAY_SKIP_TRIANGLES : RTA_RAY_SKIP_AABBS))
      return false;
   if (ray->flags & (opaque ? RTA_RAY_CULL_OPAQUE : RTA_RAY_CULL_NO_OPAQUE))
      return false;
   if (triangle && !(flags & RTA_INSTANCE_NO_FACE_CULLING) &&
       (ray->flags & (meeting->front ? RTA_RAY_CULL_FRONT : RTA_RAY_CULL_BACK)))
      return false;
   return (triangle && opaque) ||
          shader_accepts(meeting->instance, meeting->geometry, meeting->primitive);
}

static void
weigh(struct verdict *verdict, const struct meeting *meeting)
{
   verdict->doubtful |=
      meeting->margin < DOUBT || (verdict->hit && fabs(meeting->t - verdict->closest.t) < DOUBT);
   if (!verdict->hit || meeting->t < verdict->closest.t)
      verdict->closest = *meeting;
   verdict->hit = true;
}

static void
search_instance(const struct scene *scene, uint32_t index, const struct ray *ray,
                struct verdict *verdict)
{
   const struct rta_source_instance *instance = &scene->list[index];
   const struct bottom *bottom = &scene->bottoms[scene->bottom_of[index]];
   double columns[3][3], from[3], along[3], origin[3], direction[3];

   for (int row = 0; row < 3; row++) {
      for (int column = 0; column < 3; column++)
         columns[column][row] = instance->transform[row][column];
      from[row] = (double)ray->origin[row] - instance->transform[row][3];
      along[row] = ray->direction[row];
   }
   solve(columns[0], columns[1], columns[2], from, origin);
   solve(columns[0], columns[1], columns[2], along, direction);

   for (uint32_t g = 0; g < bottom->count; g++) {
      for (uint32_t p = 0; p < bottom->geometries[g].range.count; p++) {
         struct meeting meeting = {index, g, p};

         (bottom->kind == RTA_AS_TRIANGLES ? meet_triangle : meet_box)(
            &bottom->geometries[g], origin, direction, ray, &meeting);
         if (meeting.margin > -DOUBT && counts(scene, ray, &meeting))
            weigh(verdict, &meeting);
      }
   }
}

static struct verdict
search(const struct scene *scene, const struct ray *ray)
{
   struct verdict verdict = {0};

   for (uint32_t i = 0; i < scene->count; i++) {
      if (scene->list[i].reference &&
          (scene->list[i].custom_index_and_mask >> RTA_INSTANCE_LOW_BITS & ray->cull_mask))
         search_instance(scene, i, ray, &verdict);
   }
   return verdict;
}

static void
make_bottom(struct bottom *bottom, bool solid)
{
   bottom->kind = solid || random_below(3) ? RTA_AS_TRIANGLES : RTA_AS_AABBS;
   bottom->flags = random_below(RTA_BUILD_FAST_TRACE + 2);
   bottom->count = 1 + random_below(MAX_GEOMETRIES);
   for (uint32_t i = 0; i < bottom->count; i++) {
      const uint32_t count = random_below(1 << random_below(10));

      bottom->geometries[i] = bottom->kind == RTA_AS_AABBS ? scattered_boxes(count, 0.4f)
                              : i || random_below(2)       ? soup(count, 0.4f)
                                                           : ball(2 + random_below(10));
      bottom->geometries[i].flags = solid || random_below(2) ? RTA_GEOMETRY_OPAQUE : 0;
   }
   bottom->structure = build(bottom->kind, bottom->flags, bottom->geometries, bottom->count);
}

static void
place_instances(struct scene *scene)
{
   for (uint32_t i = 0; i < scene->count; i++) {
      struct rta_source_instance *instance = &scene->list[i];
      const uint32_t turn = random_below(3);

      for (uint32_t row = 0; row < 3; row++) {
         for (int column = 0; column < 3; column++)
            instance->transform[row][column] = random_in(-0.3f, 0.3f);
         instance->transform[row][(row + turn) % 3] = random_below(2) ? 1.1f : -0.9f;
         instance->transform[row][3] = random_in(-1.5f, 1.5f);
      }
      scene->bottom_of[i] = random_below(BOTTOMS);
      instance->custom_index_and_mask = random_below(UINT32_MAX);
      instance->sbt_offset_and_flags =
         random_below(RTA_INSTANCE_NO_OPAQUE + RTA_INSTANCE_OPAQUE) << RTA_INSTANCE_LOW_BITS | i;
      instance->reference =
         i % 5 == 3 ? 0 : ADDRESS(scene->bottoms[scene->bottom_of[i]].structure.data);
   }
}

/* Copies a structure somewhere else, and wipes the place where it was. */
static struct rta_span
move(struct rta_span structure)
{
   const struct rta_span moved =
      random_below(2) ? clone_structure(structure) : deserialize(serialize(structure));

   memset(structure.data, 0xff, structure.size);
   return moved;
}

static void
move_bottom(struct scene *scene, struct bottom *bottom)
{
   const struct rta_span blob = serialize(scene->top);
   uint64_t *handles = (uint64_t *)((struct rta_blob_header *)blob.data + 1);
   const uint64_t old = ADDRESS(bottom->structure.data);

   bottom->structure = move(bottom->structure);
   for (uint32_t i = 0; i < scene->count; i++)
      handles[i] = handles[i] == old ? ADDRESS(bottom->structure.data) : handles[i];
   scene->top = deserialize(blob);
}

static void
deform(struct scene *scene, struct bottom *bottom)
{
   for (uint32_t g = 0; g < bottom->count && (bottom->flags & RTA_BUILD_ALLOW_UPDATE); g++) {
      const struct rta_as_geometry *geometry = &bottom->geometries[g];
      const uint32_t points =
         bottom->kind == RTA_AS_AABBS ? 2 * geometry->range.count : geometry->max_vertex + 1;
      const float scale = random_in(0.7f, 1.4f), shift = random_in(-0.5f, 0.5f);

      for (uint32_t i = random_below(3); i < 3 * points; i += 3)
         ((float *)POINTER(geometry->data))[i] =
            ((float *)POINTER(geometry->data))[i] * scale + shift;
      bottom->structure = update(bottom->kind, bottom->geometries, bottom->count, bottom->structure,
                                 random_below(2));
   }

   place_instances(scene);
   const struct rta_as_geometry geometry = instances(scene->list, scene->count);
   scene->top = update(RTA_AS_INSTANCES, &geometry, 1, scene->top, random_below(2));
}

/* A solid scene has only opaque triangles, though its instances may say otherwise. */
static void
make_scene(struct scene *scene, bool solid)
{
   for (int i = 0; i < BOTTOMS; i++)
      make_bottom(&scene->bottoms[i], solid);
   scene->count = 1 + random_below(MAX_INSTANCES);
   place_instances(scene);
   scene->top = build_top(scene->list, scene->count);

   for (uint32_t steps = random_below(8); steps; steps--) {
      struct bottom *bottom = &scene->bottoms[random_below(BOTTOMS)];
      const uint32_t step = random_below(3);

      if (step == 0)
         scene->top = move(scene->top);
      else
         (step == 1 ? move_bottom : deform)(scene, bottom);
   }
}

static struct ray
make_ray(void)
{
   static const uint32_t opacity[8] = {RTA_RAY_OPAQUE, RTA_RAY_NO_OPAQUE, RTA_RAY_CULL_OPAQUE,
                                       RTA_RAY_CULL_NO_OPAQUE};
   static const uint32_t culling[8] = {RTA_RAY_CULL_BACK, RTA_RAY_CULL_FRONT,
                                       RTA_RAY_SKIP_TRIANGLES, RTA_RAY_SKIP_AABBS};
   struct ray ray = random_ray(2);

   ray.flags = opacity[random_below(8)];
   ray.flags |= culling[random_below(8)];
   ray.flags |= random_below(5) ? 0 : RTA_RAY_FIRST_HIT;
   ray.cull_mask = random_below(256);
   if (random_below(2)) {
      ray.t_min = random_in(0, 1);
      ray.t_max = ray.t_min + random_in(0, 1);
   }
   return ray;
}

/* A wave of rays like one, each a little aside, and some with flags or an interval of their own. */
static void
make_wave(struct ray rays[RTA_TRACE_LANES])
{
   const struct ray middle = make_ray();
   const float apart = random_below(2) ? random_in(0, 0.3f) : 0;
   const float spread = random_below(4) ? random_in(0, 0.3f) : 0;
   const bool alike = random_below(2);

   for (int i = 0; i < RTA_TRACE_LANES; i++) {
      rays[i] = alike || random_below(8) ? middle : make_ray();
      for (int axis = 0; axis < 3; axis++) {
         rays[i].origin[axis] = middle.origin[axis] + random_in(-apart, apart);
         rays[i].direction[axis] = middle.direction[axis] * (1 + random_in(-spread, spread));
      }
   }
}

static void
assert_agrees(const struct scene *scene, const struct ray *ray, const struct hit *hit,
              const struct verdict *verdict)
{
   const struct meeting *closest = &verdict->closest;

   assert_int_equal(hit->u[RTA_QUERY_TYPE] != RTA_HIT_NONE, verdict->hit);
   if (!verdict->hit || (ray->flags & RTA_RAY_FIRST_HIT))
      return;

   assert_int_equal(hit->u[RTA_QUERY_INSTANCE_ID], closest->instance);
   assert_int_equal(hit->u[RTA_QUERY_GEOMETRY_INDEX], closest->geometry);
   assert_int_equal(hit->u[RTA_QUERY_PRIMITIVE_INDEX], closest->primitive);
   assert_int_equal(hit->u[RTA_QUERY_FRONT_FACE], closest->front);
   assert_int_equal(hit->u[RTA_QUERY_SBT_OFFSET], closest->instance);
   assert_int_equal(hit->u[RTA_QUERY_CUSTOM_INDEX],
                    scene->list[closest->instance].custom_index_and_mask & RTA_INSTANCE_LOW_MASK);
   assert_float_equal(hit->f[RTA_QUERY_T], closest->t, DOUBT);
   assert_float_equal(hit->f[RTA_QUERY_BARYCENTRICS], closest->u, 10 * DOUBT);
   assert_float_equal(hit->f[RTA_QUERY_BARYCENTRICS + 1], closest->v, 10 * DOUBT);
}

/* Which candidates beyond its closest hit a ray is offered, and which hit is its first, may differ.
 */
static void
assert_same_alone(const struct scene *scene, const struct ray *ray, const struct hit *hit)
{
   struct hit alone;

   assert_int_equal(trace_with(&(struct tracing){.accept = accept_some}, ADDRESS(scene->top.data),
                               ray, &alone, 1),
                    RTA_TRACE_OK);
   assert_int_equal(alone.u[RTA_QUERY_TYPE] == RTA_HIT_NONE,
                    hit->u[RTA_QUERY_TYPE] == RTA_HIT_NONE);
   if (ray->flags & RTA_RAY_FIRST_HIT)
      return;

   /* A ray that starts in several boxes meets them all at one distance. */
   assert_true(alone.f[RTA_QUERY_T] == hit->f[RTA_QUERY_T]);
   if (alone.u[RTA_QUERY_TYPE] == RTA_HIT_TRIANGLE)
      assert_memory_equal(alone.u, hit->u, sizeof(hit->u));
}

static void
check_random_scenes(void **state, bool in_waves)
{
   static struct hit hits[RAYS], others[RAYS];
   uint32_t sure_hits = 0, sure_misses = 0;

   for (uint32_t number = 0; number < SCENES; number++) {
      struct scene scene;
      struct ray rays[RAYS];

      release_all(state);
      seed_random(number + in_waves * SCENES);
      make_scene(&scene, in_waves && number % 2);
      for (int i = 0; i < RAYS; i += in_waves ? RTA_TRACE_LANES : 1) {
         if (in_waves)
            make_wave(&rays[i]);
         else
            rays[i] = make_ray();
      }

      struct tracing tracing = {.accept = accept_some};
      assert_int_equal(trace_with(&tracing, ADDRESS(scene.top.data), rays, hits, RAYS),
                       RTA_TRACE_OK);
      for (int i = 0; i < RAYS; i++) {
         const struct verdict verdict = search(&scene, &rays[i]);

         assert_same_alone(&scene, &rays[i], &hits[i]);
         if (!verdict.doubtful) {
            assert_agrees(&scene, &rays[i], &hits[i], &verdict);
            ++*(verdict.hit ? &sure_hits : &sure_misses);
         }
      }

      /* Nor may it matter how memory is paged, or which unrelated rays share a wave. */
      for_each_path(level)
      {
         const uint32_t skipped = in_waves ? 0 : random_below(RTA_TRACE_LANES);

         tracing.fleeting = !random_below(4);
         tracing.page_size = random_below(2) << (8 + random_below(5));
         assert_int_equal(
            trace_with(&tracing, ADDRESS(scene.top.data), rays + skipped, others, RAYS - skipped),
            RTA_TRACE_OK);
         assert_memory_equal(others, hits + skipped, (RAYS - skipped) * sizeof(*hits));
      }
   }

   assert_true(sure_hits > SCENES * RAYS / 5 && sure_misses > SCENES * RAYS / 5);
   assert_true(sure_hits + sure_misses > SCENES * RAYS * 9 / 10);
}

static void
every_path_agrees_with_brute_force_and_with_the_others(void **state)
{
   check_random_scenes(state, false);
}

static void
rays_side_by_side_hit_what_each_would_alone(void **state)
{
   check_random_scenes(state, true);
}

int
main(void)
{
   const struct CMUnitTest tests[] = {
      BVH_TEST(every_path_agrees_with_brute_force_and_with_the_others),
      BVH_TEST(rays_side_by_side_hit_what_each_would_alone),
   };

   return cmocka_run_group_tests(tests, NULL, NULL);
}
