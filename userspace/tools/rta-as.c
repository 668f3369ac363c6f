/* SPDX-License-Identifier: MIT */

#include "rta-as.h"

#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "vkapp/util.h"

#define MAX_THREADS 1024

static const char usage[] =
   "usage: rta-as bake MODEL -o OUT [--host [--threads N]]\n"
   "       rta-as info FILE\n"
   "       rta-as verify FILE\n"
   "       rta-as render FILE -o PNG [--heatmap] [--size WIDTHxHEIGHT] [--samples N]\n"
   "                                 [--camera WHERE] [--up AXIS]\n"
   "\n"
   "Makes and examines serialized acceleration structures. A FILE is a baked scene, a cache of\n"
   "vkcube-rt, or what vkCopyAccelerationStructureToMemoryKHR wrote: one structure, or many.\n"
   "\n"
   "  bake     turn an OBJ, glTF, PLY, STL, 3MF or other model into bottom levels and a top level\n"
   "  info     show the header of any vendor's structure, and the statistics of rtaccel's\n"
   "  verify   check compatibility, checksums and structure; name the first fault and its offset\n"
   "  render   draw a picture, or with --heatmap the cost of each pixel's ray\n"
   "\n"
   "  -o, --output FILE   where bake and render write\n"
   "      --host          build with host commands instead of on the card\n"
   "      --threads N     how many threads share a host build (default: one a processor)\n"
   "      --size WxH      of the picture (default: 800x600)\n"
   "      --samples N     samples a pixel (default: 4)\n"
   "      --camera WHERE  AZIMUTH,ELEVATION in degrees, with the whole model in view; or the\n"
   "                      eye X,Y,Z; or the eye and what it looks at, X,Y,Z:X,Y,Z\n"
   "      --up AXIS       the model's axis that points up: y (default), z, x, -y, -z or -x\n"
   "      --device NAME   use the device that has NAME in its name\n"
   "      --json          print the result as JSON\n"
   "  -h, --help          print this text\n"
   "      --version       print the version\n";

static const struct option options[] = {
   {"camera", required_argument, NULL, 'c'},
   {"device", required_argument, NULL, 'd'},
   {"heatmap", no_argument, NULL, 'm'},
   {"help", no_argument, NULL, 'h'},
   {"host", no_argument, NULL, 'H'},
   {"json", no_argument, NULL, 'j'},
   {"output", required_argument, NULL, 'o'},
   {"samples", required_argument, NULL, 'S'},
   {"size", required_argument, NULL, 's'},
   {"threads", required_argument, NULL, 't'},
   {"up", required_argument, NULL, 'u'},
   {"version", no_argument, NULL, 'v'},
   {0},
};

static const struct command {
   const char *name;
   const char *takes; /* the letters of its options */
   void (*run)(const struct rta_request *request);
} commands[] = {
   {"bake", "jodHt", rta_bake_command},
   {"info", "j", rta_info_command},
   {"verify", "j", rta_verify_command},
   {"render", "jodmsScu", rta_render_command},
};

static void
apply_option(struct rta_request *request, int option, char **argv)
{
   switch (option) {
   case 'c':
      request->camera = rta_option_camera(optarg);
      break;
   case 'd':
      request->device = optarg;
      break;
   case 'H':
      request->host = true;
      break;
   case 'h':
      fputs(usage, stdout);
      exit(rta_exit_status());
   case 'j':
      request->json = true;
      break;
   case 'm':
      request->heatmap = true;
      break;
   case 'o':
      request->output = rta_option_path("--output", optarg);
      break;
   case 'S':
      request->view.samples = rta_option_number("--samples", optarg, 1, RTA_MAX_RENDER_SAMPLES);
      break;
   case 's':
      rta_option_size("--size", optarg, &request->view.width, &request->view.height);
      break;
   case 't':
      request->threads = rta_option_number("--threads", optarg, 1, MAX_THREADS);
      break;
   case 'u':
      request->view.orbit.up = rta_option_up(optarg);
      break;
   case 'v':
      puts("rta-as " RTA_RELEASE);
      exit(rta_exit_status());
   default:
      rta_option_error(option, argv);
   }
}

static const struct command *
find_command(const char *name)
{
   if (!name)
      rta_usage_error("which command: bake, info, verify or render?");
   for (size_t i = 0; i < RTA_COUNT(commands); i++) {
      if (!strcmp(name, commands[i].name))
         return &commands[i];
   }
   rta_usage_error("unknown command '%s'", name);
}

int
main(int argc, char **argv)
{
   struct rta_request request = {.view = RTA_DEFAULT_VIEW};
   bool given[UINT8_MAX + 1] = {0};

   for (int option; (option = getopt_long(argc, argv, ":ho:", options, NULL)) != -1;) {
      apply_option(&request, option, argv);
      given[option] = true;
   }

   const struct command *command = find_command(argv[optind]);
   for (const struct option *option = options; option->name; option++) {
      if (given[option->val] && !strchr(command->takes, option->val))
         rta_usage_error("%s does not take --%s", command->name, option->name);
   }
   if (argc - optind != 2)
      rta_usage_error("%s takes one file", command->name);
   if (strchr(command->takes, 'o') && !request.output)
      rta_usage_error("%s needs --output", command->name);
   if (request.threads && !request.host)
      rta_usage_error("--threads needs --host");
   if (request.heatmap && given['S'])
      rta_usage_error("a heatmap has one ray a pixel, and does not take --samples");

   request.input = rta_option_path(command->name, argv[optind + 1]);
   command->run(&request);
   return rta_exit_status();
}
