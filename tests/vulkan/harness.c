/* SPDX-License-Identifier: MIT */

#include "harness.h"

#include <fcntl.h>
#include <fnmatch.h>
#include <getopt.h>
#include <pthread.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#define MAX_TESTS      1024
#define MAX_EXTRA_GPUS 16

struct test {
   char name[128];
   void (*plain)(struct rta_gpu *gpu);
   void (*sided)(struct rta_gpu *gpu, enum rta_side side);
   enum rta_side side;
};

static struct test tests[MAX_TESTS];
static size_t test_count;

static struct {
   const char *device_name;
   const char *child_argument;
   bool validate;
   const struct test *test;
   bool finished;
   struct rta_gpu *shared;
   struct rta_gpu *extra[MAX_EXTRA_GPUS];
   size_t extra_count;
} run = {.device_name = "rtaccel", .validate = true};

static struct {
   pthread_mutex_t lock; /* guards the rest */
   unsigned from_layer;
   char from_driver[16384];
} messages = {.lock = PTHREAD_MUTEX_INITIALIZER};

void
rta_test_register(const char *file, const char *name, void (*plain)(struct rta_gpu *gpu),
                  void (*sided)(struct rta_gpu *gpu, enum rta_side side), enum rta_side side)
{
   const char *base = basename(file);

   if (test_count == MAX_TESTS)
      rta_fatal("more than %d tests", MAX_TESTS);

   struct test *test = &tests[test_count++];
   *test = (struct test){.plain = plain, .sided = sided, .side = side};
   snprintf(test->name, sizeof(test->name), "%.*s/%s", (int)strcspn(base, "."), base, name);
}

void
rta_test_note(const char *format, ...)
{
   char text[4096];
   va_list args;

   va_start(args, format);
   vsnprintf(text, sizeof(text), format, args);
   va_end(args);
   for (char *rest = text, *line; (line = strsep(&rest, "\n"));)
      printf("# %s\n", line);
}

void
rta_test_skip(const char *reason)
{
   rta_test_note("skipping: %s", reason);
   run.finished = true;
   skip();
   abort();
}

void
rta_test_require(bool met, const char *what)
{
   if (met)
      return;
   if (rta_gpu_is_rtaccel(run.shared))
      rta_fatal("the driver lacks %s", what);
   rta_test_skip(what);
}

bool
rta_test_on_pcie(const struct rta_gpu *gpu)
{
   return !strcmp(gpu->name, "rtaccel (PCIe)");
}

void
rta_assert_words(const void *words, size_t count, uint32_t value)
{
   const uint32_t *word = words;

   for (size_t i = 0; i < count; i++) {
      if (word[i] != value)
         rta_fatal("word %zu of %zu is %#x, not %#x", i, count, word[i], value);
   }
}

/* Rules by which the validation layer of Debian 13, 1.4.309, refuses valid calls. */
static bool
is_layer_mistake(const char *rule)
{
   static const char *const rules[] = {
      /* It takes a structure for unbuilt if the host restored it, or another handle built it. */
      "VUID-VkCopyAccelerationStructureToMemoryInfoKHR-src-04959",
      "VUID-vkCmdWriteAccelerationStructuresPropertiesKHR-pAccelerationStructures-04964",
      "VUID-vkWriteAccelerationStructuresPropertiesKHR-pAccelerationStructures-04964",
      /* It refuses a reference of 0 on the host, which is how an instance is made inactive. */
      "VUID-vkBuildAccelerationStructuresKHR-pInfos-03779",
      /* It sizes one build's scratch memory by the primitives of another. */
      "VUID-vkBuildAccelerationStructuresKHR-scratchData-03704",
   };

   for (size_t i = 0; rule && i < RTA_COUNT(rules); i++) {
      if (!strcmp(rule, rules[i]))
         return true;
   }
   return false;
}

static VkBool32
on_message(VkDebugUtilsMessageSeverityFlagBitsEXT severity, VkDebugUtilsMessageTypeFlagsEXT types,
           const VkDebugUtilsMessengerCallbackDataEXT *data, void *unused)
{
   pthread_mutex_lock(&messages.lock);
   if (types & VK_DEBUG_UTILS_MESSAGE_TYPE_GENERAL_BIT_EXT) {
      size_t used = strlen(messages.from_driver);

      snprintf(messages.from_driver + used, sizeof(messages.from_driver) - used, "%s\n",
               data->pMessage);
   } else if (!is_layer_mistake(data->pMessageIdName) && messages.from_layer++ < 4) {
      rta_test_note("%s", data->pMessage);
   }
   pthread_mutex_unlock(&messages.lock);
   return VK_FALSE;
}

const char *
rta_test_take_messages(void)
{
   static char taken[sizeof(messages.from_driver)];

   pthread_mutex_lock(&messages.lock);
   memcpy(taken, messages.from_driver, sizeof(taken));
   messages.from_driver[0] = '\0';
   pthread_mutex_unlock(&messages.lock);
   return taken;
}

static unsigned
take_layer_message_count(void)
{
   pthread_mutex_lock(&messages.lock);
   unsigned count = messages.from_layer;
   messages.from_layer = 0;
   pthread_mutex_unlock(&messages.lock);
   return count;
}

static struct rta_gpu *
open_gpu(struct rta_gpu_options options)
{
   if (!options.name)
      options.name = run.device_name;
   options.on_message = on_message;
   return rta_gpu_open(&options);
}

static struct rta_gpu *
open_extra(struct rta_gpu_options options, bool validate)
{
   assert_true(run.extra_count < MAX_EXTRA_GPUS);
   options.validate = validate;

   struct rta_gpu *gpu = open_gpu(options);
   run.extra[run.extra_count++] = gpu;
   return gpu;
}

struct rta_gpu *
rta_test_open(struct rta_gpu_options options)
{
   return open_extra(options, run.validate);
}

struct rta_gpu *
rta_test_open_unvalidated(struct rta_gpu_options options)
{
   return open_extra(options, false);
}

const char *
rta_test_child_argument(void)
{
   return run.child_argument;
}

void
rta_test_run_child(const char *argument)
{
   /* Under qemu-user the kernel cannot start this program, so a script has to. */
   const char *program = getenv("RTA_TEST_LAUNCHER") ?: "/proc/self/exe";
   const char *argv[] = {
      "vulkan-tests",
      "--device",
      run.device_name,
      "--child",
      argument,
      run.test->name,
      run.validate ? NULL : "--no-validation",
      NULL,
   };
   posix_spawn_file_actions_t actions;
   char line[4096];
   int output[2], status;
   pid_t child;

   assert_int_equal(pipe2(output, O_CLOEXEC), 0);
   posix_spawn_file_actions_init(&actions);
   posix_spawn_file_actions_adddup2(&actions, output[1], STDOUT_FILENO);
   assert_int_equal(posix_spawn(&child, program, &actions, NULL, (char **)argv, environ), 0);
   posix_spawn_file_actions_destroy(&actions);
   close(output[1]);

   FILE *lines = fdopen(output[0], "r");
   bool passed = false;
   while (fgets(line, sizeof(line), lines)) {
      passed |= strstr(line, "ok 1 - ") == line;
      printf("# child: %s", line);
   }
   fclose(lines);
   assert_int_equal(waitpid(child, &status, 0), child);
   assert_int_equal(status, 0);
   assert_true(passed);
}

static void
fail_test(const char *message)
{
   rta_test_note("%s", message);
   fail();
}

static void
release_everything(void)
{
   while (run.extra_count)
      rta_gpu_close(run.extra[--run.extra_count]);
   RTA_VK(vkDeviceWaitIdle(run.shared->device));
   rta_gpu_release_since(run.shared, 0);
}

static void
run_one(void **state)
{
   run.test = *state;
   run.finished = false;
   if (!run.shared)
      run.shared = open_gpu((struct rta_gpu_options){.validate = run.validate});
   rta_test_take_messages();

   if (run.test->plain) {
      run.test->plain(run.shared);
   } else {
      if (run.test->side == RTA_ON_HOST)
         RTA_REQUIRE(run.shared->features.accel.accelerationStructureHostCommands);
      run.test->sided(run.shared, run.test->side);
   }
   release_everything();
   if (run.test == &tests[test_count - 1]) {
      rta_gpu_close(run.shared);
      run.shared = NULL;
   }

   unsigned count = take_layer_message_count();
   if (count)
      rta_fatal("%u messages from the validation layer", count);
   run.finished = true;
}

/*
 * A failed test may have left work that waits for ever, so its devices are abandoned and not
 * closed. The next test gets a new one.
 */
static int
after_test(void **state)
{
   if (!run.finished) {
      const char *from_driver = rta_test_take_messages();

      if (*from_driver)
         rta_test_note("the driver said: %s", from_driver);
      run.shared = NULL;
      run.extra_count = 0;
      take_layer_message_count();
   } else if (run.shared) {
      release_everything();
   }
   return 0;
}

/* cmocka before 1.1.6 writes a skip as "not ok", which TAP counts as a failure. */
static ssize_t
write_tap(void *cookie, const char *text, size_t size)
{
   size_t start =
      size > 7 && !memcmp(text, "not ok ", 7) && memmem(text, size, "# SKIP", 6) ? 4 : 0;

   return write(STDOUT_FILENO, text + start, size - start) < 0 ? -1 : (ssize_t)size;
}

static bool
matches_any(const char *name, char *const *patterns, int count)
{
   for (int i = 0; i < count; i++) {
      if (!fnmatch(patterns[i], name, 0))
         return true;
   }
   return count == 0;
}

/* Returns whether the tests are only to be listed. */
static bool
parse_options(int argc, char **argv)
{
   static const struct option options[] = {
      {"child", required_argument, NULL, 'c'},   {"device", required_argument, NULL, 'd'},
      {"help", no_argument, NULL, 'h'},          {"list", no_argument, NULL, 'l'},
      {"no-validation", no_argument, NULL, 'n'}, {0},
   };
   bool list = false;

   for (int option; (option = getopt_long(argc, argv, ":h", options, NULL)) != -1;) {
      switch (option) {
      case 'c':
         run.child_argument = optarg;
         break;
      case 'd':
         run.device_name = optarg;
         break;
      case 'h':
         puts("usage: vulkan-tests [--list] [--device NAME] [--no-validation] [GLOB...]");
         exit(EXIT_SUCCESS);
      case 'l':
         list = true;
         break;
      case 'n':
         run.validate = false;
         break;
      default:
         rta_option_error(option, argv);
      }
   }
   return list;
}

int
main(int argc, char **argv)
{
   static struct CMUnitTest cases[MAX_TESTS];
   bool list = parse_options(argc, argv);
   size_t registered = test_count;

   test_count = 0;
   for (size_t i = 0; i < registered; i++) {
      if (matches_any(tests[i].name, argv + optind, argc - optind))
         tests[test_count++] = tests[i];
   }
   if (!test_count)
      rta_usage_error("no test matches");

   for (size_t i = 0; i < test_count; i++) {
      cases[i] = (struct CMUnitTest){tests[i].name, run_one, NULL, after_test, &tests[i]};
      if (list)
         puts(tests[i].name);
   }
   if (list)
      return EXIT_SUCCESS;

   stdout = fopencookie(NULL, "w", (cookie_io_functions_t){.write = write_tap});
   setvbuf(stdout, NULL, _IOLBF, BUFSIZ);
   cmocka_set_message_output(CM_OUTPUT_TAP);
   rta_set_fatal_handler(fail_test);
   int failures = _cmocka_run_group_tests("vulkan", cases, test_count, NULL, NULL);
   rta_set_fatal_handler(NULL);

   if (run.shared)
      rta_gpu_close(run.shared);
   return failures ? EXIT_FAILURE : EXIT_SUCCESS;
}
