/* SPDX-License-Identifier: MIT */

#include "bvh_rig.h"

#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>

#include "bvh/copy/checksum.h"
#include "bvh/inspect.h"
#include "bvh/trace/query.h"

#define MAX_THREADS 16

#define REQUIRE(condition)                                                                         \
   do {                                                                                            \
      if (!(condition)) {                                                                          \
         fprintf(stderr, "%s:%d: %s is false\n", __FILE__, __LINE__, #condition);                  \
         abort();                                                                                  \
      }                                                                                            \
   } while (0)

unsigned job_threads = 1;

static uint64_t random_state = 1;
static struct rta_span *allocations;
static size_t allocation_count;

void
seed_random(uint64_t value)
{
   random_state = value * 0x9e3779b97f4a7c15;
}

uint32_t
random_below(uint32_t limit)
{
   random_state = random_state * 6364136223846793005 + 1442695040888963407;
   return (random_state >> 32) * limit >> 32;
}

float
random_in(float low, float high)
{
   return low + (high - low) * (float)random_below(1 << 24) * 0x1p-24f;
}

struct rta_span
allocate(uint64_t size)
{
   static uint8_t dirt;
   struct rta_span span = {NULL, size};

   REQUIRE(!posix_memalign(&span.data, RTA_BVH_UNIT, size ? size : 1));
   memset(span.data, 0x80 | ++dirt, size);
   allocations = reallocarray(allocations, ++allocation_count, sizeof(*allocations));
   REQUIRE(allocations);
   allocations[allocation_count - 1] = span;
   return span;
}

void *
duplicate(const void *data, uint64_t size)
{
   return memcpy(allocate(size).data, data, size);
}

int
release_all(void **state)
{
   while (allocation_count)
      free(allocations[--allocation_count].data);
   job_threads = 1;
   seed_random(1);
   rta_simd_limit(RTA_SIMD_WIDEST);
   return 0;
}

static void *
reach(uint64_t address, uint64_t *size)
{
   for (size_t i = allocation_count; i-- > 0;) {
      const uint64_t offset = address - ADDRESS(allocations[i].data);

      if (offset < allocations[i].size) {
         *size = allocations[i].size - offset;
         return (uint8_t *)allocations[i].data + offset;
      }
   }
   *size = 0;
   return NULL;
}

static void *
join_job(void *job)
{
   enum rta_bvh_step step;

   while ((step = rta_bvh_job_step(job)) != RTA_BVH_STEP_FINISHED && step != RTA_BVH_STEP_OVER) {
      if (step == RTA_BVH_STEP_WAIT)
         sched_yield();
   }
   REQUIRE(rta_bvh_job_concurrency(job) == 0);
   return step == RTA_BVH_STEP_FINISHED ? job : NULL;
}

enum rta_as_status
run_job(struct rta_bvh_job *job)
{
   pthread_t threads[MAX_THREADS];

   REQUIRE(rta_bvh_job_concurrency(job) > 0);
   for (unsigned i = 1; i < job_threads; i++)
      REQUIRE(!pthread_create(&threads[i], NULL, join_job, job));

   unsigned finishers = join_job(job) != NULL;
   for (unsigned i = 1; i < job_threads; i++) {
      void *finished;

      REQUIRE(!pthread_join(threads[i], &finished));
      finishers += finished != NULL;
   }
   REQUIRE(finishers == 1);
   return rta_bvh_job_status(job);
}

struct rta_bvh_job *
new_job(void)
{
   static _Alignas(RTA_BVH_JOB_ALIGNMENT) uint8_t job[RTA_JOB_SIZE];

   return memset(job, 0xa5, sizeof(job));
}

static struct rta_span
map_input(void *opaque, uint64_t address, uint64_t size)
{
   struct rta_span span;

   span.data = reach(address, &span.size);
   return span;
}

static bool
resolve(void *opaque, uint64_t reference, uint64_t *address, void *dst, size_t size)
{
   const struct rta_span span = map_input(opaque, reference, size);

   *address = reference;
   return span.size >= size && memcpy(dst, span.data, size);
}

static struct rta_bvh_sizes
sizes_for(const struct rta_as_build *request, const struct rta_as_geometry *geometries)
{
   uint64_t primitives = 0;

   for (uint32_t i = 0; i < request->geometry_count; i++)
      primitives += geometries[i].range.count;
   return rta_bvh_build_sizes(request, primitives);
}

enum rta_as_status
try_build(const struct rta_as_build *request, const struct rta_as_geometry *geometries,
          struct rta_span src, struct rta_span dst)
{
   const struct rta_bvh_memory memory = {.map = map_input, .resolve = resolve};
   const struct rta_bvh_sizes sizes = sizes_for(request, geometries);
   const uint64_t size =
      request->flags & RTA_BUILD_UPDATE ? sizes.update_workspace : sizes.build_workspace;
   uint8_t *workspace = malloc(size + 1);
   struct rta_bvh_job *job = new_job();

   /* Misaligned, and dirty unless that would take long. */
   REQUIRE(workspace);
   memset(workspace, 0xe0 + (int)job_threads, RTA_MIN(size, 16 << 20));
   rta_bvh_job_build(job, request, geometries, &memory, src, dst,
                     (struct rta_span){workspace + 1, size});

   const enum rta_as_status status = run_job(job);
   free(workspace);
   return status;
}

enum rta_as_status
try_deserialize(struct rta_span blob, struct rta_span dst)
{
   struct rta_bvh_job *job = new_job();

   rta_bvh_job_deserialize(job, blob, dst);
   return run_job(job);
}

enum rta_as_status
try_copy(struct rta_span src, struct rta_span dst)
{
   struct rta_bvh_job *job = new_job();

   rta_bvh_job_copy(job, src, dst);
   return run_job(job);
}

uint64_t
property(struct rta_span structure, enum rta_as_property which)
{
   uint64_t value;

   REQUIRE(rta_bvh_property(structure, which, &value) == RTA_AS_OK);
   return value;
}

static struct rta_span
verified(struct rta_span structure)
{
   struct rta_bvh_stats stats;
   struct rta_bvh_fault fault;

   if (!rta_bvh_verify_structure(structure.data, structure.size, &stats, &fault))
      fprintf(stderr, "at offset %llu: %s\n", (unsigned long long)fault.offset, fault.cause);
   REQUIRE(fault.status == RTA_AS_OK);
   return (struct rta_span){structure.data, property(structure, RTA_AS_CURRENT_SIZE)};
}

struct rta_span
build(enum rta_as_kind kind, uint32_t flags, const struct rta_as_geometry *geometries,
      uint32_t count)
{
   const struct rta_as_build request = {kind, flags, count};
   const struct rta_span dst = allocate(sizes_for(&request, geometries).structure);

   REQUIRE(try_build(&request, geometries, (struct rta_span){0}, dst) == RTA_AS_OK);
   return verified(dst);
}

struct rta_span
update(enum rta_as_kind kind, const struct rta_as_geometry *geometries, uint32_t count,
       struct rta_span src, bool in_place)
{
   const struct rta_as_build request = {kind, RTA_BUILD_ALLOW_UPDATE | RTA_BUILD_UPDATE, count};
   const struct rta_span dst = in_place ? src : allocate(src.size);

   REQUIRE(try_build(&request, geometries, src, dst) == RTA_AS_OK);
   return verified(dst);
}

struct rta_span
clone_structure(struct rta_span structure)
{
   const struct rta_span dst = allocate(property(structure, RTA_AS_COMPACTED_SIZE));

   REQUIRE(try_copy(structure, dst) == RTA_AS_OK);
   return verified(dst);
}

struct rta_span
serialize(struct rta_span structure)
{
   const struct rta_span blob = allocate(property(structure, RTA_AS_SERIALIZED_SIZE));
   struct rta_bvh_job *job = new_job();
   struct rta_bvh_stats stats;
   struct rta_bvh_fault fault;

   rta_bvh_job_serialize(job, structure, (struct rta_span){blob.data, UINT64_MAX});
   REQUIRE(run_job(job) == RTA_AS_OK && rta_bvh_job_result_size(job) == blob.size);
   REQUIRE(rta_bvh_verify_blob(blob.data, blob.size, &stats, &fault));
   return blob;
}

struct rta_span
deserialize(struct rta_span blob)
{
   const struct rta_span dst = allocate(((struct rta_blob_header *)blob.data)->structure_size);

   REQUIRE(try_deserialize((struct rta_span){blob.data, UINT64_MAX}, dst) == RTA_AS_OK);
   return verified(dst);
}

void
forge_checksums(struct rta_span blob)
{
   const struct rta_blob_header *header = blob.data;
   const struct rta_blob_layout layout =
      rta_blob_layout(header->structure_size, header->handle_count);
   uint8_t *bytes = blob.data;

   rta_store_u64(bytes + layout.seal, rta_checksum_portable(header, sizeof(*header)));
   for (uint64_t i = 0; i < rta_blob_chunks(header->structure_size); i++) {
      const uint64_t offset = layout.structure + i * RTA_BLOB_CHUNK_SIZE;
      const uint64_t size = RTA_MIN(layout.checksums - offset, RTA_BLOB_CHUNK_SIZE);

      rta_store_u64(bytes + layout.checksums + i * sizeof(uint64_t),
                    rta_checksum_portable(bytes + offset, size) + i);
   }
}

struct rta_as_geometry
triangles(const float *vertices, uint32_t vertex_count, const uint32_t *indices, uint32_t count)
{
   return (struct rta_as_geometry){
      .data = ADDRESS(duplicate(vertices, vertex_count * sizeof(float[3]))),
      .indices = indices ? ADDRESS(duplicate(indices, count * sizeof(uint32_t[3]))) : 0,
      .stride = sizeof(float[3]),
      .max_vertex = vertex_count - 1,
      .range.count = count,
      .index_size = indices ? sizeof(uint32_t) : 0,
      .flags = RTA_GEOMETRY_OPAQUE,
   };
}

struct rta_as_geometry
boxes(const float *bounds, uint32_t count)
{
   return (struct rta_as_geometry){
      .data = ADDRESS(duplicate(bounds, count * sizeof(float[6]))),
      .stride = sizeof(float[6]),
      .range.count = count,
   };
}

struct rta_as_geometry
instances(const struct rta_source_instance *list, uint32_t count)
{
   return (struct rta_as_geometry){.data = ADDRESS(duplicate(list, count * sizeof(*list))),
                                   .range.count = count};
}

struct rta_as_geometry
ball(uint32_t rings)
{
   const uint32_t around = 2 * rings;
   const uint32_t south = rings * around;
   const uint32_t north = south + 1;
   float(*vertices)[3] = allocate((north + 1) * sizeof(*vertices)).data;
   uint32_t(*indices)[3] = allocate(2 * south * sizeof(*indices)).data;
   uint32_t count = 0;

   for (uint32_t i = 0; i < south; i++) {
      const uint32_t ring = i / around;
      const float latitude = (float)M_PI * (float)(ring + 1) / (float)(rings + 1);
      const float longitude = 2 * (float)M_PI * (float)(i % around) / (float)around;
      const float radius = 1 + random_in(-0.2f, 0.2f) / (float)rings;
      const uint32_t next = ring * around + (i + 1) % around;
      const bool last = ring == rings - 1;

      vertices[i][0] = radius * sinf(latitude) * cosf(longitude);
      vertices[i][1] = radius * sinf(latitude) * sinf(longitude);
      vertices[i][2] = radius * cosf(latitude);
      memcpy(indices[count++], (uint32_t[]){i, last ? south : i + around, next}, sizeof(*indices));
      memcpy(indices[count++], (uint32_t[]){i, next, ring ? next - around : north},
             sizeof(*indices));
   }
   memcpy(vertices[south], (float[]){0, 0, -1}, sizeof(*vertices));
   memcpy(vertices[north], (float[]){0, 0, 1}, sizeof(*vertices));
   return triangles(*vertices, north + 1, *indices, count);
}

struct rta_as_geometry
soup(uint32_t count, float size)
{
   float(*vertices)[3][3] = allocate(count * sizeof(*vertices)).data;

   for (uint32_t i = 0; i < count; i++) {
      for (int axis = 0; axis < 3; axis++) {
         const float center = random_in(-1, 1);

         for (int corner = 0; corner < 3; corner++)
            vertices[i][corner][axis] = center + random_in(-size, size);
      }
   }
   return triangles((float *)vertices, 3 * count, NULL, count);
}

struct rta_as_geometry
scattered_boxes(uint32_t count, float size)
{
   float(*bounds)[2][3] = allocate(count * sizeof(*bounds)).data;

   for (uint32_t i = 0; i < count; i++) {
      for (int axis = 0; axis < 3; axis++) {
         bounds[i][0][axis] = random_in(-1, 1);
         bounds[i][1][axis] = bounds[i][0][axis] + random_in(0, size);
      }
   }
   return boxes((float *)bounds, count);
}

struct rta_source_instance
place(struct rta_span bottom, float x, float y, float z)
{
   return (struct rta_source_instance){
      .transform = {{1, 0, 0, x}, {0, 1, 0, y}, {0, 0, 1, z}},
      .custom_index_and_mask = ~RTA_INSTANCE_LOW_MASK,
      .reference = ADDRESS(bottom.data),
   };
}

struct rta_span
top_of(struct rta_span bottom)
{
   const struct rta_source_instance instance = place(bottom, 0, 0, 0);
   const struct rta_as_geometry geometry = instances(&instance, 1);

   return build(RTA_AS_INSTANCES, 0, &geometry, 1);
}

struct ray
ray_along(float x, float y, float z, float dx, float dy, float dz)
{
   return (struct ray){{x, y, z}, {dx, dy, dz}, 0, INFINITY, 0, UINT8_MAX};
}

struct ray
random_ray(float extent)
{
   struct ray ray = ray_along(0, 0, 0, 0, 0, 0);

   for (int axis = 0; axis < 3; axis++) {
      ray.origin[axis] = random_in(-2 * extent, 2 * extent);
      ray.direction[axis] = random_in(-extent, extent) - ray.origin[axis];
   }
   return ray;
}

static struct rta_span *copies;
static size_t copy_count;

static void
void_pointers(void)
{
   for (; copy_count; copy_count--) {
      explicit_bzero(copies[copy_count - 1].data, copies[copy_count - 1].size);
      free(copies[copy_count - 1].data);
   }
}

static const void *
translate(void *opaque, uint64_t address, uint64_t *size)
{
   const struct tracing *tracing = opaque;
   const void *host = reach(address, size);

   if (tracing->page_size)
      *size = RTA_MIN(*size, tracing->page_size - address % tracing->page_size);
   if (!host || !tracing->fleeting)
      return host;

   copies = reallocarray(copies, ++copy_count, sizeof(*copies));
   REQUIRE(copies);
   copies[copy_count - 1] = (struct rta_span){malloc(*size), *size};
   REQUIRE(copies[copy_count - 1].data);
   return memcpy(copies[copy_count - 1].data, host, *size);
}

static bool
count_poll(void *opaque)
{
   struct tracing *tracing = opaque;

   void_pointers();
   return !tracing->max_polls || --tracing->max_polls;
}

static void
start_wave(struct rta_query *query, uint64_t lanes, const uint64_t *tops, const struct ray *rays)
{
   float columns[sizeof(struct ray) / sizeof(float)][RTA_TRACE_LANES] = {0};
   uint32_t halves[2][RTA_TRACE_LANES] = {0};

   rta_foreach_bit(lane, lanes) {
      halves[0][lane] = tops[lane];
      halves[1][lane] = tops[lane] >> 32;
      for (size_t i = 0; i < ARRAY_LENGTH(columns); i++)
         memcpy(&columns[i][lane], (const uint8_t *)&rays[lane] + i * sizeof(float), sizeof(float));
   }
   rta_query_initialize(query, lanes,
                        &(struct rta_rays){{halves[0], halves[1]},
                                           (uint32_t *)columns[8],
                                           (uint32_t *)columns[9],
                                           {columns[0], columns[1], columns[2]},
                                           {columns[3], columns[4], columns[5]},
                                           columns[6],
                                           columns[7]});
}

static enum rta_trace_status
read_hits(const struct rta_query *query, struct rta_tracer *tracer, uint64_t lanes, bool committed,
          struct hit *hits)
{
   for (uint32_t value = 0; value < RTA_QUERY_VALUE_COUNT; value++) {
      rta_wave_value values = {0};
      const enum rta_trace_status status =
         rta_query_get(query, tracer, lanes, value, committed, values);

      void_pointers();
      if (status != RTA_TRACE_OK)
         return status;
      rta_foreach_bit(lane, lanes)
         hits[lane].u[value] = values[lane];
   }
   return RTA_TRACE_OK;
}

static enum rta_trace_status
finish_wave(struct rta_query *query, struct rta_tracer *tracer, uint64_t lanes, struct hit *hits)
{
   const struct tracing *tracing = tracer->opaque;

   for (uint64_t candidates = lanes; candidates;) {
      enum rta_trace_status status = rta_query_proceed(query, tracer, candidates, &candidates);
      float t[RTA_TRACE_LANES] = {0};
      uint64_t accepted = 0;

      void_pointers();
      if (status == RTA_TRACE_OK && tracing->accept)
         status = read_hits(query, tracer, candidates, false, hits);
      if (status != RTA_TRACE_OK)
         return status;

      rta_foreach_bit(lane, candidates) {
         if (!tracing->accept || tracing->accept(&hits[lane], tracing->data))
            accepted |= RTA_LANE(lane);
         if (++hits[lane].candidates == tracing->max_candidates)
            rta_query_terminate(query, RTA_LANE(lane));
      }
      rta_query_get(query, tracer, accepted, RTA_QUERY_T, false, t);
      rta_query_confirm(query, accepted);
      rta_query_generate(query, accepted, t);
   }
   return read_hits(query, tracer, lanes, true, hits);
}

enum rta_trace_status
trace_with(struct tracing *tracing, uint64_t top, const struct ray *rays, struct hit *hits,
           size_t count)
{
   static struct rta_query *query;
   struct rta_tracer tracer = {tracing, translate, count_poll};
   enum rta_trace_status status = RTA_TRACE_OK;

   if (!query) {
      query = aligned_alloc(RTA_QUERY_ALIGNMENT, rta_query_size());
      REQUIRE(query);
      memset(query, 0xa5, rta_query_size());
   }

   memset(hits, 0, count * sizeof(*hits));
   for (size_t done = 0; done < count && status == RTA_TRACE_OK; done += RTA_TRACE_LANES) {
      const uint64_t lanes =
         UINT64_MAX >> (RTA_TRACE_LANES - RTA_MIN(count - done, RTA_TRACE_LANES));
      uint64_t tops[RTA_TRACE_LANES];

      rta_foreach_bit(lane, lanes)
         tops[lane] = tracing->tops ? tracing->tops[done + lane] : top;
      rta_query_reset(query);
      start_wave(query, lanes, tops, rays + done);
      status = finish_wave(query, &tracer, lanes, hits + done);
   }
   tracing->fault_address = tracer.fault_address;
   return status;
}

struct hit
trace(struct rta_span top, struct ray ray)
{
   struct hit hit;

   REQUIRE(trace_with(&(struct tracing){0}, ADDRESS(top.data), &ray, &hit, 1) == RTA_TRACE_OK);
   return hit;
}
