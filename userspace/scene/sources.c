/* SPDX-License-Identifier: MIT */

#include "sources.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>

#include <xxhash.h>

#include "vkapp/fatal.h"

#define NS_PER_SECOND INT64_C(1000000000)

/*
 * Two changes within one tick of a file system's clock get the same time. A tick is 10 ms at most
 * where times have a fraction, and up to the 2 s of FAT where they have none.
 */
#define FINE_TICK_NS   (NS_PER_SECOND / 20)
#define COARSE_TICK_NS (3 * NS_PER_SECOND)

#define UNREADABLE UINT64_MAX

/* A time too far off to fit wraps around, and still serves for comparing. */
static int64_t
nanoseconds(struct timespec time)
{
   return (int64_t)((uint64_t)time.tv_sec * NS_PER_SECOND + (uint64_t)time.tv_nsec);
}

/* A stamp without its hash. */
static struct rta_source_stamp
look_at(const char *path)
{
   struct timespec clock;
   struct stat status;

   clock_gettime(CLOCK_REALTIME, &clock);
   if (stat(path, &status) || !S_ISREG(status.st_mode))
      return (struct rta_source_stamp){.size = UNREADABLE};

   const int64_t now = nanoseconds(clock);
   const int64_t tick = status.st_ctim.tv_nsec ? FINE_TICK_NS : COARSE_TICK_NS;
   const struct rta_source_stamp stamp = {
      .size = (uint64_t)status.st_size,
      .inode = status.st_ino,
      .modified_ns = nanoseconds(status.st_mtim),
      .changed_ns = nanoseconds(status.st_ctim),
   };

   /* A program may set the time of modification to anything, but not the time of change. */
   if (stamp.changed_ns > now - tick ||
       (stamp.modified_ns > now - tick && stamp.modified_ns < now + tick))
      return (struct rta_source_stamp){.size = stamp.size};
   return stamp;
}

/* The look comes first, so that a change during the reading leaves a stamp that is out of date. */
static const char *
read_and_stamp(const char *path, struct rta_bytes *bytes, struct rta_source_stamp *stamp)
{
   *stamp = look_at(path);

   const char *reason = rta_file_try_read(path, bytes);
   if (reason) {
      *stamp = (struct rta_source_stamp){.size = UNREADABLE};
   } else {
      stamp->size = bytes->size;
      stamp->hash = XXH3_64bits(bytes->data, bytes->size);
   }
   return reason;
}

const char *
rta_sources_read(struct rta_sources *sources, const char *path, struct rta_bytes *bytes)
{
   const size_t size = strlen(path) + 1;

   for (size_t at = 0; at < sources->size; at += strlen(sources->paths + at) + 1) {
      if (!strcmp(sources->paths + at, path))
         return rta_file_try_read(path, bytes);
   }

   sources->paths = rta_resize(sources->paths, sources->size + size, 1);
   memcpy(sources->paths + sources->size, path, size);
   sources->size += size;
   sources->stamps = rta_resize(sources->stamps, sources->count + 1, sizeof(*sources->stamps));
   return read_and_stamp(path, bytes, &sources->stamps[sources->count++]);
}

void
rta_sources_free(struct rta_sources *sources)
{
   free(sources->paths);
   free(sources->stamps);
}

/* With its slash; 0 for a bare name. */
static size_t
directory_length(const char *path)
{
   return (size_t)(basename(path) - path);
}

/* A path as it is stored: relative to the model's directory, or else absolute. */
static char *
detach(const char *path, const char *model_path)
{
   const size_t length = directory_length(model_path);

   if (length && !strncmp(path, model_path, length))
      return rta_format("%s", path + length + strspn(path + length, "/"));
   if (!length || path[0] == '/')
      return rta_format("%s", path);

   char *working = realpath(".", NULL);
   char *absolute = rta_format("%s/%s", working ? working : "", path);
   free(working);
   return absolute;
}

static char *
attach(const char *stored, const char *model_path)
{
   return rta_format("%.*s%s", stored[0] == '/' ? 0 : (int)directory_length(model_path), model_path,
                     stored);
}

struct rta_bytes
rta_sources_store(const struct rta_sources *sources)
{
   const char *path = sources->paths;
   struct rta_bytes stored = {0};

   for (size_t i = 0; i < sources->count; i++, path += strlen(path) + 1) {
      char *detached = detach(path, sources->paths);
      const size_t at = stored.size, size = strlen(detached) + 1;

      stored.size += sizeof(*sources->stamps) + size;
      stored.data = rta_resize(stored.data, stored.size, 1);
      memcpy(stored.data + at, &sources->stamps[i], sizeof(*sources->stamps));
      memcpy(stored.data + at + sizeof(*sources->stamps), detached, size);
      free(detached);
   }
   return stored;
}

static bool
same_metadata(const struct rta_source_stamp *a, const struct rta_source_stamp *b)
{
   return a->size == b->size && a->inode == b->inode && a->modified_ns == b->modified_ns &&
          a->changed_ns == b->changed_ns;
}

static enum rta_freshness
check_file(const char *path, struct rta_source_stamp *stamp)
{
   struct rta_source_stamp now = look_at(path);
   struct rta_bytes bytes;

   if (now.changed_ns && same_metadata(&now, stamp))
      return RTA_SOURCES_SAME;
   if (now.size != stamp->size && stamp->size != UNREADABLE)
      return RTA_SOURCES_CHANGED;

   read_and_stamp(path, &bytes, &now);
   free(bytes.data);
   if (now.size != stamp->size || now.hash != stamp->hash)
      return RTA_SOURCES_CHANGED;
   if (!now.changed_ns)
      return RTA_SOURCES_SAME;

   *stamp = now;
   return RTA_SOURCES_RESTAMPED;
}

enum rta_freshness
rta_sources_check(struct rta_bytes stored, const char *model_path)
{
   enum rta_freshness worst = stored.size ? RTA_SOURCES_SAME : RTA_SOURCES_OTHER_MODEL;
   struct rta_source_stamp stamp;

   for (size_t at = 0; at < stored.size && worst < RTA_SOURCES_CHANGED;) {
      if (stored.size - at <= sizeof(stamp))
         return RTA_SOURCES_OTHER_MODEL;

      /* The name counts too, since it chooses the reader and may lead to other files. */
      const char *name = (const char *)stored.data + at + sizeof(stamp);
      if (!at && strcmp(name, basename(model_path)) != 0)
         return RTA_SOURCES_OTHER_MODEL;

      char *path = attach(name, model_path);
      memcpy(&stamp, stored.data + at, sizeof(stamp));
      const enum rta_freshness found = check_file(path, &stamp);
      memcpy(stored.data + at, &stamp, sizeof(stamp));
      free(path);

      worst = found > worst ? found : worst;
      at += sizeof(stamp) + strlen(name) + 1;
   }
   return worst;
}

enum rta_freshness
rta_sources_check_version_1(struct rta_bytes stored, uint64_t hash, const char *model_path)
{
   const char *paths = (const char *)stored.data;
   char *model = realpath(model_path, NULL);
   const bool same_name = model && stored.size && !strcmp(basename(paths), basename(model));
   uint64_t found = 0;

   for (size_t at = 0; same_name && at < stored.size; at += strlen(paths + at) + 1) {
      char *detached = detach(paths + at, paths), *path = attach(detached, model);
      struct rta_bytes bytes;

      rta_file_try_read(path, &bytes);
      found = XXH3_64bits_withSeed(bytes.data, bytes.size, found + 1);
      free(bytes.data);
      free(path);
      free(detached);
   }
   free(model);
   if (!same_name)
      return RTA_SOURCES_OTHER_MODEL;
   return found == hash ? RTA_SOURCES_SAME : RTA_SOURCES_CHANGED;
}
