/* SPDX-License-Identifier: MIT */

/*
 * The files that a model came from, so that a cache can tell when it is stale. As in git's index,
 * a file is taken to be unchanged if its metadata is, and otherwise its contents decide.
 */

#ifndef RTA_SCENE_SOURCES_H
#define RTA_SCENE_SOURCES_H

#include <assert.h>
#include <stdbool.h>

#include "vkapp/file.h"

/* What a file was like when it was read. */
struct rta_source_stamp {
   uint64_t hash; /* XXH3 of the contents */
   uint64_t size; /* UINT64_MAX if it could not be read */

   /* All zero if the file had changed so recently that another change might not show in them. */
   uint64_t inode;
   int64_t modified_ns, changed_ns;
};
static_assert(sizeof(struct rta_source_stamp) == 40, "a stored layout");

struct rta_sources {
   char *paths; /* as they were opened, each followed by a NUL; the model's own file is first */
   size_t size;
   struct rta_source_stamp *stamps;
   size_t count;
};

/* As rta_file_try_read(), and adds the file to the sources, even if it is missing. */
const char *rta_sources_read(struct rta_sources *sources, const char *path,
                             struct rta_bytes *bytes);
void rta_sources_free(struct rta_sources *sources);

/*
 * The form that a cache stores: for each file its stamp, and its path with a NUL. A path is
 * relative to the model's directory if it lies under that, so that they can move together.
 */
struct rta_bytes rta_sources_store(const struct rta_sources *sources);

enum rta_freshness {
   RTA_SOURCES_SAME,
   RTA_SOURCES_RESTAMPED, /* the same, and the updated stamps will show that sooner next time */
   RTA_SOURCES_CHANGED,
   RTA_SOURCES_OTHER_MODEL,
};

/* Compares stored sources, whose last byte is a NUL, with the model that is at a path now. */
enum rta_freshness rta_sources_check(struct rta_bytes stored, const char *model_path);

/* The same for a file of version 1, which has absolute paths and one hash of all the contents. */
enum rta_freshness rta_sources_check_version_1(struct rta_bytes stored, uint64_t hash,
                                               const char *model_path);

#endif
