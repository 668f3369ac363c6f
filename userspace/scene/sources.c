/* SPDX-License-Identifier: MIT */

#include "sources.h"

#include <stdlib.h>
#include <string.h>

#include <xxhash.h>

#include "vkapp/fatal.h"

/* A missing file counts too: the model changes when it appears. */
static uint64_t
hash_file(uint64_t hash, const struct rta_bytes *bytes)
{
   return XXH3_64bits_withSeed(bytes->data, bytes->size, hash + 1);
}

uint64_t
rta_sources_hash(const struct rta_sources *sources)
{
   uint64_t hash = 0;

   for (size_t at = 0; at < sources->size; at += strlen(sources->paths + at) + 1) {
      struct rta_bytes bytes;

      rta_file_try_read(sources->paths + at, &bytes);
      hash = hash_file(hash, &bytes);
      free(bytes.data);
   }
   return hash;
}

static char *
absolute_path(const char *path)
{
   char *resolved = realpath(path, NULL);

   if (resolved)
      return resolved;

   char *directory = path[0] == '/' ? NULL : realpath(".", NULL);
   resolved = rta_format("%s%s%s", directory ? directory : "", directory ? "/" : "", path);
   free(directory);
   return resolved;
}

static void
note_source(struct rta_sources *sources, const char *path, const struct rta_bytes *bytes)
{
   char *absolute = absolute_path(path);
   size_t at = 0, size = strlen(absolute) + 1;

   while (at < sources->size && strcmp(sources->paths + at, absolute) != 0)
      at += strlen(sources->paths + at) + 1;
   if (at == sources->size) {
      sources->size += size;
      sources->paths = rta_resize(sources->paths, sources->size, 1);
      memcpy(sources->paths + at, absolute, size);
      sources->hash = hash_file(sources->hash, bytes);
   }
   free(absolute);
}

const char *
rta_sources_read(struct rta_sources *sources, const char *path, struct rta_bytes *bytes)
{
   const char *reason = rta_file_try_read(path, bytes);

   note_source(sources, path, bytes);
   return reason;
}
