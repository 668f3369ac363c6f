/* SPDX-License-Identifier: MIT */

/*
 * Building and copying acceleration structures, for the card's AS engine and for host commands.
 *
 * Work comes as a job: a set of short tasks that any number of the caller's threads run by calling
 * rta_bvh_job_step(). Nothing here allocates, blocks or starts a thread. Structures, blobs and
 * geometry are untrusted and may change under a job; the job and its workspace are trusted.
 */

#ifndef RTA_BVH_H
#define RTA_BVH_H

#include <stddef.h>

#include "rtaccel/as_packets.h"
#include "rtaccel/blob.h"
#include "rtaccel/mmu.h"

/* Contiguous host memory. */
struct rta_span {
   void *data;
   uint64_t size;
};

struct rta_bvh_sizes {
   uint64_t structure;
   uint64_t build_workspace; /* at any alignment, and for any number of threads */
   uint64_t update_workspace;
};

/* Enough for any build of these flags with at most this many geometries and primitives. */
struct rta_bvh_sizes rta_bvh_build_sizes(const struct rta_as_build *build, uint64_t primitives);

/* The memory that a build may ask for to read one geometry. What it does not need has size 0. */
struct rta_bvh_reach {
   struct rta_as_storage data;
   struct rta_as_storage indices;
   struct rta_as_storage transform;
};

/* False if the geometry has a format or an index size that does not exist. */
bool rta_bvh_geometry_reach(enum rta_as_kind kind, const struct rta_as_geometry *geometry,
                            struct rta_bvh_reach *reach);

/* How a build reaches its input. Called from any thread that runs a task. */
struct rta_bvh_memory {
   void *opaque;

   /*
    * What can be read at an address from a geometry: size bytes, or fewer if no more are there.
    * The span must last as long as the job.
    */
   struct rta_span (*map)(void *opaque, uint64_t address, uint64_t size);

   /*
    * Turns an instance's non-zero reference into the bottom level's device address, and copies the
    * first size bytes of that structure. False if it is out of reach.
    */
   bool (*resolve)(void *opaque, uint64_t reference, uint64_t *address, void *dst, size_t size);

   /* Copies what an instance pointer points to. If this is NULL, map() is used. */
   bool (*read)(void *opaque, uint64_t address, void *dst, size_t size);
};

/* The caller allocates rta_bvh_job_size() bytes at this alignment, and may free an idle job. */
#define RTA_BVH_JOB_ALIGNMENT 64

struct rta_bvh_job;

size_t rta_bvh_job_size(void);

/*
 * Each of these prepares a job without touching the memory that it is to work on. The geometries
 * and the spans must outlive the job; the other arguments are copied. A blob's span may be longer
 * than the blob: UINT64_MAX where its length is not known. A structure has no slack, so a copy
 * serves both to clone and to compact.
 */
void rta_bvh_job_build(struct rta_bvh_job *job, const struct rta_as_build *build,
                       const struct rta_as_geometry *geometries,
                       const struct rta_bvh_memory *memory, struct rta_span src,
                       struct rta_span dst, struct rta_span workspace);
void rta_bvh_job_copy(struct rta_bvh_job *job, struct rta_span src, struct rta_span dst);
void rta_bvh_job_serialize(struct rta_bvh_job *job, struct rta_span src, struct rta_span blob);
void rta_bvh_job_deserialize(struct rta_bvh_job *job, struct rta_span blob, struct rta_span dst);

/* A blob, or the room for one, that need not be contiguous. */
struct rta_bvh_blob {
   void *data; /* NULL if it lies in scattered pages, and then the members after size apply */
   uint64_t size;
   uint64_t address;
   void *opaque;

   /*
    * Finds count pages of RTA_PAGE_SIZE, from the address of the first on. They must last until
    * rta_bvh_job_step() returns. False, if one is out of reach, fails the job as a short span does.
    */
   bool (*map)(void *opaque, uint64_t address, uint32_t count, uint8_t **pages);
};

void rta_bvh_job_serialize_to(struct rta_bvh_job *job, struct rta_span src,
                              struct rta_bvh_blob blob);
void rta_bvh_job_deserialize_from(struct rta_bvh_job *job, struct rta_bvh_blob blob,
                                  struct rta_span dst);

enum rta_bvh_step {
   RTA_BVH_STEP_RAN,      /* ran a task; call again */
   RTA_BVH_STEP_WAIT,     /* no task is ready until another thread's call returns */
   RTA_BVH_STEP_FINISHED, /* ran the last task: one call gets this */
   RTA_BVH_STEP_OVER,     /* another call got RTA_BVH_STEP_FINISHED */
};

enum rta_bvh_step rta_bvh_job_step(struct rta_bvh_job *job);

/*
 * How many threads the remaining work can keep busy: 1 for a job too small to share, 0 once it has
 * finished. Safe at any time and from any thread.
 */
uint32_t rta_bvh_job_concurrency(const struct rta_bvh_job *job);

/* Of a finished job. One that failed has left a destination structure valid and empty. */
enum rta_as_status rta_bvh_job_status(const struct rta_bvh_job *job);

/* Of a finished job: the result is this many bytes at the start of the destination. */
uint64_t rta_bvh_job_result_size(const struct rta_bvh_job *job);

/* Reads only the structure's header. */
enum rta_as_status rta_bvh_property(struct rta_span structure, enum rta_as_property property,
                                    uint64_t *value);

extern const uint8_t rta_driver_uuid[RTA_UUID_SIZE];

/* Whether a blob that starts with these two UUIDs can be restored. */
enum rta_as_status rta_bvh_compatibility(const uint8_t version[2 * RTA_UUID_SIZE]);

/* Checks the UUIDs, and that the three numbers agree. Only then may more of a blob be read. */
enum rta_as_status rta_bvh_check_blob_header(const struct rta_blob_header *header);

/* A phrase for a message, such as "the blob's checksum is wrong". */
const char *rta_as_status_string(enum rta_as_status status);

#endif
