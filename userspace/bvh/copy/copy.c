/* SPDX-License-Identifier: MIT */

/* Cloning, serializing and deserializing. A structure has no slack, so compacting is cloning. */

#include "copy.h"
#include "checksum.h"

#define CHUNKS_PER_TASK (RTA_COPY_TASK_SIZE / RTA_BLOB_CHUNK_SIZE)

/* A smaller copy is better left in the caches, for whoever reads it next. */
#define STREAM_SIZE (UINT64_C(4) << 20)

const uint8_t rta_driver_uuid[RTA_UUID_SIZE] = {RTA_DRIVER_UUID};
static const uint8_t format_uuid[RTA_UUID_SIZE] = {RTA_FORMAT_UUID};

struct copy_job {
   struct rta_bvh_job job;
   struct rta_span src;
   struct rta_span dst;
   uint64_t size; /* of the structure */
   uint64_t handle_count;
   struct rta_blob_layout layout;
};
static_assert(sizeof(struct copy_job) <= RTA_JOB_SIZE, "RTA_JOB_SIZE");

static void
prepare(struct rta_bvh_job *job, rta_plan_func *start, struct rta_span src, struct rta_span dst,
        struct rta_span structure)
{
   struct copy_job *copy = (struct copy_job *)job;
   const uint64_t most = RTA_MIN(RTA_MIN(src.size, dst.size), RTA_BVH_MAX_SIZE);

   rta_job_init(job, start, rta_copy_tasks(most), structure);
   copy->src = src;
   copy->dst = dst;
}

static void
plan_tasks(struct copy_job *copy, rta_task_func *run, rta_plan_func *plan)
{
   const uint64_t tasks = rta_copy_tasks(copy->size);

   copy->job.small = tasks == 1;
   rta_job_narrow(&copy->job);
   rta_job_phase(&copy->job, tasks, run, plan);
}

static bool
read_source(struct copy_job *copy)
{
   struct rta_bvh_header header;

   if (!rta_read_header(copy->src, &header)) {
      rta_job_fail(&copy->job, RTA_AS_BAD_STRUCTURE);
      return false;
   }
   if (copy->src.size < sizeof(header)) {
      static const struct rta_bvh_header empty = {.magic = RTA_BVH_MAGIC, .size = sizeof(empty)};

      copy->src = (struct rta_span){(void *)&empty, sizeof(empty)};
   }
   copy->size = header.size;
   copy->handle_count = rta_header_handles(&header);
   return true;
}

static bool
claim_destination(struct copy_job *copy, uint64_t size)
{
   copy->job.result_size = size;
   if (size > copy->dst.size)
      rta_job_fail(&copy->job, RTA_AS_DST_TOO_SMALL);
   return size <= copy->dst.size;
}

void
rta_copy_task(void *dst, const void *src, uint64_t size, uint32_t task)
{
   const uint64_t offset = (uint64_t)task * RTA_COPY_TASK_SIZE;

   memmove((uint8_t *)dst + offset, (const uint8_t *)src + offset,
           RTA_MIN(size - offset, RTA_COPY_TASK_SIZE));
}

static void
clone_task(struct rta_bvh_job *job, uint32_t task)
{
   const struct copy_job *copy = (struct copy_job *)job;

   rta_copy_task(copy->dst.data, copy->src.data, copy->size, task);
}

static void
start_clone(struct rta_bvh_job *job)
{
   struct copy_job *copy = (struct copy_job *)job;

   if (read_source(copy) && claim_destination(copy, copy->size))
      plan_tasks(copy, clone_task, NULL);
}

void
rta_bvh_job_copy(struct rta_bvh_job *job, struct rta_span src, struct rta_span dst)
{
   prepare(job, start_clone, src, dst, dst);
}

struct chunk {
   uint64_t offset;
   uint64_t size;
   uint64_t first_handle; /* the instances whose address lies in it */
   uint64_t end_handle;
};

static uint64_t
address_offset(uint64_t instance)
{
   return rta_instance_offset(instance) + offsetof(struct rta_bvh_instance, address);
}

static uint64_t
handle_offset(uint64_t instance)
{
   return sizeof(struct rta_blob_header) + instance * sizeof(uint64_t);
}

static struct chunk
find_chunk(const struct copy_job *copy, uint64_t index)
{
   const uint64_t offset = index * RTA_BLOB_CHUNK_SIZE;
   const uint64_t handles = RTA_BLOB_CHUNK_SIZE / sizeof(struct rta_bvh_instance);

   return (struct chunk){
      .offset = offset,
      .size = RTA_MIN(copy->size - offset, RTA_BLOB_CHUNK_SIZE),
      .first_handle = index * handles,
      .end_handle = RTA_MIN((index + 1) * handles, copy->handle_count),
   };
}

static uint64_t
end_chunk(const struct copy_job *copy, uint64_t task)
{
   return RTA_MIN((task + 1) * CHUNKS_PER_TASK, rta_blob_chunks(copy->size));
}

/* Addresses are patched into a chunk with instances, which is therefore better off in the cache. */
static uint64_t
copy_chunk(const struct copy_job *copy, const struct chunk *chunk, uint8_t *dst, const uint8_t *src)
{
   const bool stream = copy->size >= STREAM_SIZE && chunk->first_handle >= chunk->end_handle;

   return RTA_BEST_PATH(rta_checked_copy)(dst + chunk->offset, src + chunk->offset, chunk->size,
                                          stream);
}

static void
serialize_task(struct rta_bvh_job *job, uint32_t task)
{
   const struct copy_job *copy = (struct copy_job *)job;
   const uint8_t *src = copy->src.data;
   uint8_t *blob = copy->dst.data;
   uint8_t *body = blob + copy->layout.structure;

   for (uint64_t index = (uint64_t)task * CHUNKS_PER_TASK; index < end_chunk(copy, task); index++) {
      const struct chunk chunk = find_chunk(copy, index);
      uint64_t checksum;

      if (chunk.first_handle < chunk.end_handle) {
         memmove(body + chunk.offset, src + chunk.offset, chunk.size);
         for (uint64_t i = chunk.first_handle; i < chunk.end_handle; i++) {
            rta_store_u64(blob + handle_offset(i), rta_load_u64(src + address_offset(i)));
            rta_store_u64(body + address_offset(i), 0);
         }
         checksum = RTA_BEST_PATH(rta_checksum)(body + chunk.offset, chunk.size);
      } else {
         checksum = copy_chunk(copy, &chunk, body, src);
      }
      rta_store_u64(blob + copy->layout.checksums + index * sizeof(checksum), checksum + index);
   }
   rta_end_streaming();
}

static void
start_serialize(struct rta_bvh_job *job)
{
   struct copy_job *copy = (struct copy_job *)job;
   uint8_t *blob = copy->dst.data;

   if (!read_source(copy))
      return;
   copy->layout = rta_blob_layout(copy->size, copy->handle_count);
   if (!claim_destination(copy, copy->layout.size))
      return;

   const struct rta_blob_header header = {
      .driver_uuid = {RTA_DRIVER_UUID},
      .format_uuid = {RTA_FORMAT_UUID},
      .blob_size = copy->layout.size,
      .structure_size = copy->size,
      .handle_count = copy->handle_count,
   };
   memcpy(blob, &header, sizeof(header));
   rta_store_u64(blob + copy->layout.seal, rta_checksum_portable(&header, sizeof(header)));
   plan_tasks(copy, serialize_task, NULL);
}

void
rta_bvh_job_serialize(struct rta_bvh_job *job, struct rta_span src, struct rta_span blob)
{
   prepare(job, start_serialize, src, blob, (struct rta_span){0});
}

enum rta_as_status
rta_bvh_compatibility(const uint8_t version[2 * RTA_UUID_SIZE])
{
   if (memcmp(version, rta_driver_uuid, RTA_UUID_SIZE) != 0)
      return RTA_AS_FOREIGN_DRIVER;
   if (memcmp(version + RTA_UUID_SIZE, format_uuid, RTA_UUID_SIZE) != 0)
      return RTA_AS_FOREIGN_FORMAT;
   return RTA_AS_OK;
}

enum rta_as_status
rta_bvh_check_blob_header(const struct rta_blob_header *header)
{
   const enum rta_as_status status = rta_bvh_compatibility((const uint8_t *)header);
   const uint64_t size = header->structure_size;

   if (status != RTA_AS_OK)
      return status;
   if (size > RTA_BVH_MAX_SIZE || size % RTA_BVH_UNIT ||
       header->handle_count > RTA_AS_MAX_INSTANCES ||
       rta_instance_offset(header->handle_count) > size ||
       rta_blob_layout(size, header->handle_count).size != header->blob_size)
      return RTA_AS_BAD_SIZES;
   return RTA_AS_OK;
}

static void
deserialize_task(struct rta_bvh_job *job, uint32_t task)
{
   const struct copy_job *copy = (struct copy_job *)job;
   const uint8_t *blob = copy->src.data;
   const uint8_t *body = blob + copy->layout.structure;
   uint8_t *dst = copy->dst.data;

   for (uint64_t index = (uint64_t)task * CHUNKS_PER_TASK; index < end_chunk(copy, task); index++) {
      const struct chunk chunk = find_chunk(copy, index);
      const uint64_t checksum = copy_chunk(copy, &chunk, dst, body);

      if (checksum + index !=
          rta_load_u64(blob + copy->layout.checksums + index * sizeof(checksum))) {
         rta_job_fail(job, RTA_AS_BAD_CHECKSUM);
         break;
      }

      /* An inactive instance stays so, whatever the application has made of its handle. */
      for (uint64_t i = chunk.first_handle; i < chunk.end_handle; i++) {
         const uint8_t *instance = body + rta_instance_offset(i);

         if (rta_load_u32(instance + offsetof(struct rta_bvh_instance, active)))
            rta_store_u64(dst + address_offset(i), rta_load_u64(blob + handle_offset(i)));
      }
   }
   rta_end_streaming();
}

static void
check_restored(struct rta_bvh_job *job)
{
   const struct copy_job *copy = (struct copy_job *)job;
   struct rta_bvh_header header;

   if (!rta_read_header(copy->dst, &header) || header.size != copy->size ||
       rta_header_handles(&header) != copy->handle_count)
      rta_job_fail(job, RTA_AS_BAD_STRUCTURE);
}

static void
start_deserialize(struct rta_bvh_job *job)
{
   struct copy_job *copy = (struct copy_job *)job;
   const uint8_t *blob = copy->src.data;
   struct rta_blob_header header;

   if (copy->src.size < sizeof(header)) {
      rta_job_fail(job, RTA_AS_BAD_SIZES);
      return;
   }
   memcpy(&header, blob, sizeof(header));
   RTA_NO_RELOAD_OBJECT(header);

   const enum rta_as_status status = rta_bvh_check_blob_header(&header);
   if (status != RTA_AS_OK) {
      rta_job_fail(job, status);
      return;
   }
   if (!claim_destination(copy, header.structure_size))
      return;

   copy->size = header.structure_size;
   copy->handle_count = header.handle_count;
   copy->layout = rta_blob_layout(copy->size, copy->handle_count);
   if (header.blob_size > copy->src.size)
      rta_job_fail(job, RTA_AS_BAD_SIZES);
   else if (rta_load_u64(blob + copy->layout.seal) !=
            rta_checksum_portable(&header, sizeof(header)))
      rta_job_fail(job, RTA_AS_BAD_CHECKSUM);
   else
      plan_tasks(copy, deserialize_task, check_restored);
}

void
rta_bvh_job_deserialize(struct rta_bvh_job *job, struct rta_span blob, struct rta_span dst)
{
   prepare(job, start_deserialize, blob, dst, dst);
}
