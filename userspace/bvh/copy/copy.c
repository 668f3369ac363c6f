/* SPDX-License-Identifier: MIT */

/* Cloning, serializing and deserializing. A structure has no slack, so compacting is cloning. */

#include "copy.h"
#include "checksum.h"
#include "window.h"

#define CHUNKS_PER_TASK   (RTA_COPY_TASK_SIZE / RTA_BLOB_CHUNK_SIZE)
#define HANDLES_PER_CHUNK (RTA_BLOB_CHUNK_SIZE / sizeof(struct rta_bvh_instance))

/* A smaller copy is better left in the caches, for whoever reads it next. */
#define STREAM_SIZE (UINT64_C(4) << 20)

const uint8_t rta_driver_uuid[RTA_UUID_SIZE] = {RTA_DRIVER_UUID};
static const uint8_t format_uuid[RTA_UUID_SIZE] = {RTA_FORMAT_UUID};

struct copy_job {
   struct rta_bvh_job job;
   struct rta_span src; /* of a blob, these two give only the size */
   struct rta_span dst;
   struct rta_bvh_blob blob;
   uint64_t size; /* of the structure */
   uint64_t handle_count;
   struct rta_blob_layout layout;
   struct rta_bvh_header restored; /* reading it back from a streamed destination would be slow */
   bool joined;                    /* see rta_copy_join_stream() */
   uintptr_t ahead;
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
   copy->joined = false;
   copy->ahead = 0;
}

void
rta_copy_join_stream(struct rta_bvh_job *job, uintptr_t ahead)
{
   struct copy_job *copy = (struct copy_job *)job;

   copy->joined = true;
   copy->ahead = ahead;
}

static bool
streams(const struct copy_job *copy)
{
   return copy->joined || copy->size >= STREAM_SIZE;
}

static void
end_task(const struct copy_job *copy)
{
   if (streams(copy) && !copy->joined)
      rta_end_streaming();
}

static const void *
ahead_of(const struct copy_job *copy, const void *src)
{
   return (const void *)((uintptr_t)src + copy->ahead);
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

   return (struct chunk){
      .offset = offset,
      .size = RTA_MIN(copy->size - offset, RTA_BLOB_CHUNK_SIZE),
      .first_handle = index * HANDLES_PER_CHUNK,
      .end_handle = RTA_MIN((index + 1) * HANDLES_PER_CHUNK, copy->handle_count),
   };
}

/* One task's chunks. */
struct share {
   uint64_t first, count;
   uint64_t checksums[CHUNKS_PER_TASK];
   uint64_t checksums_offset;
   struct rta_window body;
   uint64_t body_end;
};

static bool
open_share(const struct copy_job *copy, uint32_t task, struct share *share)
{
   const uint64_t start = copy->layout.structure + task * RTA_COPY_TASK_SIZE;

   share->first = task * CHUNKS_PER_TASK;
   share->count = RTA_MIN(rta_blob_chunks(copy->size) - share->first, CHUNKS_PER_TASK);
   share->checksums_offset = copy->layout.checksums + share->first * sizeof(uint64_t);
   share->body_end = RTA_MIN(start + RTA_WINDOW_SIZE, copy->layout.checksums);
   return rta_window_open(&share->body, &copy->blob, start, share->body_end - start);
}

/* The copy leaves the source in the cache, and its stores drain while that is hashed. */
static void
copy_piece(void *dst, void *kept, const void *src, uint64_t size, bool stream, const void *next)
{
   if (stream) {
      RTA_BEST_PATH(rta_stream_copy)(dst, kept, src, size, next);
      return;
   }
   memmove(dst, src, size);
   if (kept)
      memcpy(kept, src, size);
}

/* Returns the chunk's checksum. A streamed copy prefetches as much from next. */
static uint64_t
write_chunk(const struct copy_job *copy, const struct share *share, const struct chunk *chunk,
            const uint8_t *src, const void *next)
{
   for (uint64_t done = 0; done < chunk->size;) {
      const struct rta_span piece = rta_window_piece(
         &share->body, copy->layout.structure + chunk->offset + done, chunk->size - done);

      copy_piece(piece.data, NULL, src + done, piece.size, streams(copy),
                 (const void *)((uintptr_t)next + done));
      done += piece.size;
   }
   return RTA_BEST_PATH(rta_checksum)(src, chunk->size);
}

/* Moves the instances' addresses out of the chunk and into the blob's handles. */
static bool
write_chunk_with_handles(const struct copy_job *copy, const struct share *share,
                         const struct chunk *chunk, uint64_t *checksum)
{
   _Alignas(RTA_CACHE_LINE) uint8_t bytes[RTA_BLOB_CHUNK_SIZE];
   const uint8_t *src = (const uint8_t *)copy->src.data + chunk->offset;
   const uint64_t count = chunk->end_handle - chunk->first_handle;
   uint64_t handles[HANDLES_PER_CHUNK];

   memcpy(bytes, src, chunk->size);
   for (uint64_t i = 0; i < count; i++) {
      handles[i] = rta_load_u64(bytes + address_offset(i));
      rta_store_u64(bytes + address_offset(i), 0);
   }
   *checksum = write_chunk(copy, share, chunk, bytes, src + chunk->size);
   return rta_blob_write(&copy->blob, handle_offset(chunk->first_handle), handles,
                         count * sizeof(*handles));
}

static void
serialize_task(struct rta_bvh_job *job, uint32_t task)
{
   const struct copy_job *copy = (struct copy_job *)job;
   const uint8_t *src = copy->src.data;
   struct share share;
   bool reached = open_share(copy, task, &share);

   for (uint64_t i = 0; reached && i < share.count; i++) {
      const struct chunk chunk = find_chunk(copy, share.first + i);

      if (chunk.first_handle < chunk.end_handle)
         reached = write_chunk_with_handles(copy, &share, &chunk, &share.checksums[i]);
      else
         share.checksums[i] = write_chunk(copy, &share, &chunk, src + chunk.offset,
                                          ahead_of(copy, src + chunk.offset));
      share.checksums[i] += share.first + i;
   }
   if (!reached || !rta_blob_write(&copy->blob, share.checksums_offset, share.checksums,
                                   share.count * sizeof(uint64_t)))
      rta_job_fail(job, RTA_AS_DST_TOO_SMALL);
   end_task(copy);
}

static void
start_serialize(struct rta_bvh_job *job)
{
   struct copy_job *copy = (struct copy_job *)job;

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
   const uint64_t seal = rta_checksum_portable(&header, sizeof(header));

   if (rta_blob_write(&copy->blob, 0, &header, sizeof(header)) &&
       rta_blob_write(&copy->blob, copy->layout.seal, &seal, sizeof(seal)))
      plan_tasks(copy, serialize_task, NULL);
   else
      rta_job_fail(job, RTA_AS_DST_TOO_SMALL);
}

void
rta_bvh_job_serialize_to(struct rta_bvh_job *job, struct rta_span src, struct rta_bvh_blob blob)
{
   prepare(job, start_serialize, src, (struct rta_span){.size = blob.size}, (struct rta_span){0});
   ((struct copy_job *)job)->blob = blob;
}

static struct rta_bvh_blob
contiguous_blob(struct rta_span span)
{
   return (struct rta_bvh_blob){.data = span.data, .size = span.data ? span.size : 0};
}

void
rta_bvh_job_serialize(struct rta_bvh_job *job, struct rta_span src, struct rta_span blob)
{
   rta_bvh_job_serialize_to(job, src, contiguous_blob(blob));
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

/* Returns the chunk's checksum. */
static uint64_t
read_chunk(const struct copy_job *copy, const struct share *share, const struct chunk *chunk)
{
   const bool stream = streams(copy);
   const uint64_t start = copy->layout.structure + chunk->offset;
   uint8_t *dst = (uint8_t *)copy->dst.data + chunk->offset;

   if (share->body.blob) {
      const uint8_t *src = share->body.blob + start;

      copy_piece(dst, NULL, src, chunk->size, stream, ahead_of(copy, src));
      return RTA_BEST_PATH(rta_checksum)(src, chunk->size);
   }

   /* The hash needs its input in one piece, so the copy keeps one in the cache. */
   _Alignas(RTA_CACHE_LINE) uint8_t gathered[RTA_BLOB_CHUNK_SIZE];

   for (uint64_t done = 0; done < chunk->size;) {
      const struct rta_span piece =
         rta_window_piece(&share->body, start + done, chunk->size - done);

      /* The processor cannot guess where the next page is. */
      const uint64_t next = RTA_MIN(start + done + RTA_PAGE_SIZE, share->body_end - 1);
      copy_piece(dst + done, gathered + done, piece.data, piece.size, stream,
                 rta_window_piece(&share->body, next, 1).data);
      done += piece.size;
   }
   return RTA_BEST_PATH(rta_checksum)(gathered, chunk->size);
}

/* The addresses are put in on the way, since a streamed destination would be slow to patch. */
static bool
read_chunk_with_handles(const struct copy_job *copy, const struct share *share,
                        const struct chunk *chunk, uint64_t *checksum)
{
   _Alignas(RTA_CACHE_LINE) uint8_t bytes[RTA_BLOB_CHUNK_SIZE + sizeof(struct rta_bvh_header)];
   const uint64_t count = chunk->end_handle - chunk->first_handle;
   const uint64_t start = copy->layout.structure + chunk->offset;
   const uint64_t next = RTA_MIN(start + chunk->size, share->body_end - 1);
   uint64_t handles[HANDLES_PER_CHUNK];

   if (!rta_blob_read(&copy->blob, handle_offset(chunk->first_handle), handles,
                      count * sizeof(*handles)))
      return false;

   /* The last instance may end in the next chunk. */
   rta_window_read(&share->body, start, bytes, RTA_MAX(chunk->size, rta_instance_offset(count)));
   if (!share->body.blob)
      *checksum = RTA_BEST_PATH(rta_checksum)(bytes, chunk->size);

   /* An inactive instance stays so, whatever the application has made of its handle. */
   for (uint64_t i = 0; i < count; i++) {
      if (rta_load_u32(bytes + rta_instance_offset(i) + offsetof(struct rta_bvh_instance, active)))
         rta_store_u64(bytes + address_offset(i), handles[i]);
   }
   copy_piece((uint8_t *)copy->dst.data + chunk->offset, NULL, bytes, chunk->size, streams(copy),
              rta_window_piece(&share->body, next, 1).data);

   /* A contiguous blob can be hashed later, while the stores drain. */
   if (share->body.blob)
      *checksum = RTA_BEST_PATH(rta_checksum)(share->body.blob + start, chunk->size);
   return true;
}

static enum rta_as_status
restore_share(struct copy_job *copy, uint32_t task)
{
   struct share share;

   if (!open_share(copy, task, &share) ||
       !rta_blob_read(&copy->blob, share.checksums_offset, share.checksums,
                      share.count * sizeof(uint64_t)))
      return RTA_AS_BAD_SIZES;
   if (task == 0)
      rta_window_read(&share.body, copy->layout.structure, &copy->restored, sizeof(copy->restored));

   for (uint64_t i = 0; i < share.count; i++) {
      const struct chunk chunk = find_chunk(copy, share.first + i);
      uint64_t checksum;

      if (chunk.first_handle >= chunk.end_handle)
         checksum = read_chunk(copy, &share, &chunk);
      else if (!read_chunk_with_handles(copy, &share, &chunk, &checksum))
         return RTA_AS_BAD_SIZES;
      if (checksum + share.first + i != share.checksums[i])
         return RTA_AS_BAD_CHECKSUM;
   }
   return RTA_AS_OK;
}

static void
deserialize_task(struct rta_bvh_job *job, uint32_t task)
{
   struct copy_job *copy = (struct copy_job *)job;
   const enum rta_as_status status = restore_share(copy, task);

   if (status != RTA_AS_OK)
      rta_job_fail(job, status);
   end_task(copy);
}

static void
check_restored(struct rta_bvh_job *job)
{
   const struct copy_job *copy = (struct copy_job *)job;
   const struct rta_bvh_header *header = &copy->restored;

   if (!rta_header_is_sound(header, copy->size) || header->size != copy->size ||
       rta_header_handles(header) != copy->handle_count)
      rta_job_fail(job, RTA_AS_BAD_STRUCTURE);
}

static void
start_deserialize(struct rta_bvh_job *job)
{
   struct copy_job *copy = (struct copy_job *)job;
   struct rta_blob_header header;
   uint64_t seal;

   if (copy->src.size < sizeof(header) || !rta_blob_read(&copy->blob, 0, &header, sizeof(header))) {
      rta_job_fail(job, RTA_AS_BAD_SIZES);
      return;
   }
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
   if (header.blob_size > copy->src.size ||
       !rta_blob_read(&copy->blob, copy->layout.seal, &seal, sizeof(seal)))
      rta_job_fail(job, RTA_AS_BAD_SIZES);
   else if (seal != rta_checksum_portable(&header, sizeof(header)))
      rta_job_fail(job, RTA_AS_BAD_CHECKSUM);
   else
      plan_tasks(copy, deserialize_task, check_restored);
}

void
rta_bvh_job_deserialize_from(struct rta_bvh_job *job, struct rta_bvh_blob blob, struct rta_span dst)
{
   prepare(job, start_deserialize, (struct rta_span){.size = blob.size}, dst, dst);
   ((struct copy_job *)job)->blob = blob;
}

void
rta_bvh_job_deserialize(struct rta_bvh_job *job, struct rta_span blob, struct rta_span dst)
{
   rta_bvh_job_deserialize_from(job, contiguous_blob(blob), dst);
}
