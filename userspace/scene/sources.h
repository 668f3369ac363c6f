/* SPDX-License-Identifier: MIT */

/* The files that a model came from, so that a cache can tell when it is stale. */

#ifndef RTA_SCENE_SOURCES_H
#define RTA_SCENE_SOURCES_H

#include "vkapp/file.h"

struct rta_sources {
   char *paths; /* absolute, each followed by a NUL; the model's own file is first */
   size_t size;
   uint64_t hash; /* of what they held */
};

/* As rta_file_try_read(), and adds the file to the sources, even if it is missing. */
const char *rta_sources_read(struct rta_sources *sources, const char *path,
                             struct rta_bytes *bytes);

/* The hash of what the listed files hold now. */
uint64_t rta_sources_hash(const struct rta_sources *sources);

#endif
