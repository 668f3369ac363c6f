/* SPDX-License-Identifier: MIT */

/*
 * The programs above the Vulkan API cannot go on after a failure, so their helpers do not return
 * one: they end the program with one line, or fail the running test.
 */

#ifndef RTA_VKAPP_FATAL_H
#define RTA_VKAPP_FATAL_H

#include <stddef.h>

#define RTA_COUNT(array)         (sizeof(array) / sizeof((array)[0]))
#define RTA_PRINTF(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))

/* Wipes a progress bar off a terminal. */
#define RTA_CLEAR_LINE "\r\033[K"

/* Prints "program: message" and exits with status 1, unless a handler takes over. */
_Noreturn void rta_fatal(const char *format, ...) RTA_PRINTF(1);

/* The same line, then a pointer to --help, and status 2. */
_Noreturn void rta_usage_error(const char *format, ...) RTA_PRINTF(1);

/* Prints "program: warning: message". */
void rta_warn(const char *format, ...) RTA_PRINTF(1);

/* A handler that returns lets rta_fatal() go on to exit. Setting one returns the one before. */
typedef void rta_fatal_handler(const char *message);
rta_fatal_handler *rta_set_fatal_handler(rta_fatal_handler *handler);

/* The file to name if memory runs out, or NULL. */
void rta_set_memory_user(const char *path);

/* These never return NULL. rta_alloc() gives zeroed memory. */
void *rta_alloc(size_t count, size_t size);
void *rta_resize(void *array, size_t count, size_t size);
char *rta_format(const char *format, ...) RTA_PRINTF(1);

#endif
