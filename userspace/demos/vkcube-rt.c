/* SPDX-License-Identifier: MIT */

#include <getopt.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "vkapp/util.h"
#include "demo_scene.h"
#include "window.h"

#define DEFAULT_OUTPUT "vkcube-rt.png"

static const char usage[] =
   "usage: vkcube-rt [OPTION...]\n"
   "\n"
   "Ray traces a cube and the Stanford bunny. With a display and no --output, the scene spins in\n"
   "a window; otherwise one picture is written. In the window, drag to orbit and scroll to zoom;\n"
   "Space stops and starts the spin, R resets the camera, and Q quits.\n"
   "\n"
   "      --model FILE           a model to show in place of the bunny, or a file from rta-as bake\n"
   "      --cache DIR            restore the acceleration structures from DIR, or save them there\n"
   "  -o, --output FILE          the PNG file to write (default: " DEFAULT_OUTPUT ")\n"
   "      --mode MODE            query (default) or pipeline, to trace with ray queries or a ray\n"
   "                             pipeline; hybrid, to draw triangles and trace from their fragments\n"
   "      --camera WHERE         AZIMUTH,ELEVATION in degrees, with the whole scene in view; or the\n"
   "                             eye X,Y,Z; or the eye and what it looks at, X,Y,Z:X,Y,Z\n"
   "      --up AXIS              the model's axis that points up: y (default), z, x, -y, -z or -x\n"
   "      --size WIDTHxHEIGHT    default: 800x600\n"
   "      --samples N            samples a pixel (default: 4, and 1 in a window)\n"
   "      --frames N             close the window after N frames\n"
   "      --device NAME          use the device that has NAME in its name\n"
   "  -h, --help                 print this text\n"
   "      --version              print the version\n";

struct settings {
   struct rta_demo_options demo;
   const char *output, *device;
   struct rta_render_view view;
   uint32_t samples, frames; /* 0 if not given */
};

static enum rta_render_mode
parse_mode(const char *text)
{
   if (!strcmp(text, "query"))
      return RTA_RENDER_QUERY;
   if (!strcmp(text, "pipeline"))
      return RTA_RENDER_PIPELINE;
   if (!strcmp(text, "hybrid"))
      return RTA_RENDER_HYBRID;
   rta_usage_error("--mode takes query, pipeline or hybrid, not '%s'", text);
}

static struct settings
parse_settings(int argc, char **argv)
{
   static const struct option options[] = {
      {"cache", required_argument, NULL, 'c'},
      {"camera", required_argument, NULL, 'C'},
      {"device", required_argument, NULL, 'd'},
      {"frames", required_argument, NULL, 'f'},
      {"help", no_argument, NULL, 'h'},
      {"mode", required_argument, NULL, 'M'},
      {"model", required_argument, NULL, 'm'},
      {"output", required_argument, NULL, 'o'},
      {"samples", required_argument, NULL, 'S'},
      {"size", required_argument, NULL, 's'},
      {"up", required_argument, NULL, 'u'},
      {"version", no_argument, NULL, 'v'},
      {0},
   };
   struct settings settings = {.demo.model = RTA_BUNNY_PATH, .view = RTA_DEFAULT_VIEW};

   for (int option; (option = getopt_long(argc, argv, ":ho:", options, NULL)) != -1;) {
      switch (option) {
      case 'C':
         settings.demo.camera = rta_option_camera(optarg);
         break;
      case 'c':
         settings.demo.cache = rta_option_path("--cache", optarg);
         break;
      case 'd':
         settings.device = optarg;
         break;
      case 'f':
         settings.frames = rta_option_number("--frames", optarg, 1, UINT32_MAX);
         break;
      case 'h':
         fputs(usage, stdout);
         exit(rta_exit_status());
      case 'M':
         settings.demo.mode = parse_mode(optarg);
         break;
      case 'm':
         settings.demo.model = rta_option_path("--model", optarg);
         break;
      case 'o':
         settings.output = rta_option_path("--output", optarg);
         break;
      case 'S':
         settings.samples = rta_option_number("--samples", optarg, 1, RTA_MAX_RENDER_SAMPLES);
         break;
      case 's':
         rta_option_size("--size", optarg, &settings.view.width, &settings.view.height);
         break;
      case 'u':
         settings.demo.up = rta_option_up(optarg);
         break;
      case 'v':
         puts("vkcube-rt " RTA_RELEASE);
         exit(rta_exit_status());
      default:
         rta_option_error(option, argv);
      }
   }
   if (optind < argc)
      rta_usage_error("unexpected argument '%s'", argv[optind]);
   return settings;
}

static void
report_rays(struct rta_frame frame)
{
   printf("traced %" PRIu64 " rays in %.3f s: %.3f million rays a second\n", frame.rays,
          frame.seconds, frame.rays ? (double)frame.rays / frame.seconds / 1e6 : 0);
}

int
main(int argc, char **argv)
{
   struct settings settings = parse_settings(argc, argv);
   struct rta_gpu_options options = {.name = settings.device};
   bool windowed = !settings.output && rta_window_connect(&options);

   setvbuf(stdout, NULL, _IOLBF, 0);
   if (settings.output)
      rta_file_refuse_overwrite(settings.demo.model, settings.output);
   if (settings.samples || windowed)
      settings.view.samples = settings.samples ? settings.samples : 1;

   struct rta_gpu *gpu = rta_gpu_open(&options);
   printf("device: %s\n", gpu->name);

   const struct rta_renderer *renderer = rta_demo_load(gpu, &settings.demo, &settings.view.orbit);

   if (windowed) {
      report_rays(rta_window_spin(gpu, renderer, settings.view, settings.frames));
   } else {
      const char *output = settings.output ? settings.output : DEFAULT_OUTPUT;
      struct rta_frame frame = rta_render(gpu, renderer, &settings.view, NULL);

      report_rays(frame);
      rta_png_write(output, frame.pixels->map, settings.view.width, settings.view.height);
      printf("wrote %s\n", output);
   }
   rta_gpu_close(gpu);
   if (windowed)
      rta_window_disconnect();
   return rta_exit_status();
}
