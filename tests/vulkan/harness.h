/* SPDX-License-Identifier: MIT */

/*
 * The Vulkan tests are one program, because starting one is slow in the guest. They share a device
 * that has the validation layer on, and any message from that layer fails the running test.
 * Whatever a test makes through the helpers, or hands over with RTA_OWN(), is released after it.
 */

#ifndef RTA_TESTS_HARNESS_H
#define RTA_TESTS_HARNESS_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "vkapp/command.h"
#include "vkapp/pipeline.h"
#include "vkapp/util.h"
#include "rays.h"

/* RTA_TEST(name) { ... } defines the test "file/name". Its body has `gpu`. */
#define RTA_TEST(name)                                                                             \
   static void name(struct rta_gpu *gpu);                                                          \
   __attribute__((constructor)) static void register_##name(void)                                  \
   {                                                                                               \
      rta_test_register(__FILE__, #name, name, NULL, 0);                                           \
   }                                                                                               \
   static void name(struct rta_gpu *gpu)

/* Defines "file/name/card" and "file/name/host". The body also has `side`. */
#define RTA_TEST_SIDES(name)                                                                       \
   static void name(struct rta_gpu *gpu, enum rta_side side);                                      \
   __attribute__((constructor)) static void register_##name(void)                                  \
   {                                                                                               \
      rta_test_register(__FILE__, #name "/card", NULL, name, RTA_ON_CARD);                         \
      rta_test_register(__FILE__, #name "/host", NULL, name, RTA_ON_HOST);                         \
   }                                                                                               \
   static void name(struct rta_gpu *gpu, enum rta_side side)

void rta_test_register(const char *file, const char *name, void (*plain)(struct rta_gpu *gpu),
                       void (*sided)(struct rta_gpu *gpu, enum rta_side side), enum rta_side side);

/* For what rtaccel must have: without it, the test fails there and is skipped on other drivers. */
#define RTA_REQUIRE(condition) rta_test_require(condition, #condition)
void rta_test_require(bool met, const char *what);

/* Ends the test as skipped, for what this back end or machine cannot offer. */
_Noreturn void rta_test_skip(const char *reason);

/* Prints a TAP comment. */
void rta_test_note(const char *format, ...) RTA_PRINTF(1);

bool rta_test_on_pcie(const struct rta_gpu *gpu);

/* Another validated device, closed after the test. A test that loses a device should use one. */
struct rta_gpu *rta_test_open(struct rta_gpu_options options);

/*
 * The same without the layer, for a test that breaks the API's rules on purpose or needs something
 * that the layer does not know.
 */
struct rta_gpu *rta_test_open_unvalidated(struct rta_gpu_options options);

/* The driver's debug-utils messages since the last call, a line each. Valid until the next. */
const char *rta_test_take_messages(void);

/*
 * Runs the current test again in a new process, and fails if that one does. There,
 * rta_test_child_argument() gives the argument; in the first process it gives NULL.
 */
void rta_test_run_child(const char *argument);
const char *rta_test_child_argument(void);

/* Fails unless this many 32-bit words all have the value. */
void rta_assert_words(const void *words, size_t count, uint32_t value);

#endif
