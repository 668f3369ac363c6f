/* SPDX-License-Identifier: MIT */

/* For the tests of the readers of models. They run in a directory of their own, with no device. */

#ifndef RTA_TESTS_MODEL_RIG_H
#define RTA_TESTS_MODEL_RIG_H

#include <setjmp.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "scene/asset.h"
#include "vkapp/fatal.h"

/* The group's set-up and tear-down. */
int enter_scratch(void **state);
int leave_scratch(void **state);

/* Returns the name. */
const char *write_text(const char *name, const char *format, ...) RTA_PRINTF(2);

/* The model stays valid until the next call. */
const struct rta_asset *load(const char *name);

/* The model has these triangles and no others, with this winding, in any order. */
#define assert_triangles(model, ...)                                                               \
   check_triangles(model, (const double[][9]){__VA_ARGS__},                                        \
                   sizeof((const double[][9]){__VA_ARGS__}) / sizeof(double[9]))
void check_triangles(const struct rta_asset *model, const double (*expected)[9], size_t count);

/* Reading ends the program with status 1 and one line that has the file and the cause in it. */
void assert_refused(const char *name, const char *cause);
void assert_fails(void (*read)(const char *name), const char *name, const char *cause);

#define TRIANGLE   {0, 0, 0, 1, 0, 0, 0, 1, 0}
#define OTHER_HALF {0, 1, 0, 1, 0, 0, 1, 1, 0}

#endif
