/* SPDX-License-Identifier: MIT */

#ifndef RTA_VKAPP_UTIL_H
#define RTA_VKAPP_UTIL_H

#include <stdint.h>

static inline uint64_t
rta_round_up(uint64_t value, uint64_t multiple)
{
   return (value + multiple - 1) / multiple * multiple;
}

static inline const char *
rta_plural(uint64_t count)
{
   return count == 1 ? "" : "s";
}

/* On the monotonic clock. */
double rta_seconds(void);

/* The value of a command-line option; anything but a whole number in the range is a usage error. */
uint32_t rta_option_number(const char *option, const char *text, uint32_t min, uint32_t max);

/* The same for WIDTHxHEIGHT. */
void rta_option_size(const char *option, const char *text, uint32_t *width, uint32_t *height);

/* The same for a path, which must not be empty. */
const char *rta_option_path(const char *option, const char *text);

/* Reports what getopt_long() meant by '?' or ':', given an option string that starts with ':'. */
_Noreturn void rta_option_error(int result, char *const *argv);

/* For the end of main(): 0, unless standard output could not be written, which is fatal. */
int rta_exit_status(void);

#endif
