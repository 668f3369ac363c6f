/* SPDX-License-Identifier: MIT */

#ifndef RTA_VKAPP_FILE_H
#define RTA_VKAPP_FILE_H

#include <stddef.h>
#include <stdint.h>

struct rta_bytes {
   uint8_t *data; /* from malloc() */
   size_t size;
};

/* Reads a whole regular file. Returns NULL, or the reason why it could not. */
const char *rta_file_try_read(const char *path, struct rta_bytes *bytes);

/* The same, but failure and an empty file are fatal. */
struct rta_bytes rta_file_read(const char *path);

/* Fatal if the two paths are one file. */
void rta_file_refuse_overwrite(const char *input, const char *output);

#endif
