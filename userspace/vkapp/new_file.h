/* SPDX-License-Identifier: MIT */

/*
 * Replaces a file with all of its new contents or not at all. A device or a pipe is written in
 * place. The functions that return a string give NULL, or the reason why they failed.
 */

#ifndef RTA_VKAPP_NEW_FILE_H
#define RTA_VKAPP_NEW_FILE_H

#include "mapping.h"

struct rta_new_file {
   struct rta_mapping mapping; /* zeroed, for the caller to fill in; the file itself if possible */
   int fd;
   char *target;    /* NULL for a device or a pipe */
   char *temporary; /* NULL while the file has no name */
};

/* The size is not 0. After a success, rta_new_file_commit() must follow. */
const char *rta_new_file_begin(struct rta_new_file *file, const char *path, size_t size);
const char *rta_new_file_commit(struct rta_new_file *file);

/* The same for contents that are in memory already. Failure is fatal. */
void rta_file_write(const char *path, const void *data, size_t size);

/* Removes what interrupted runs have left in a file's directory. Writing a file does so too. */
void rta_remove_temporaries_beside(const char *path);

#endif
