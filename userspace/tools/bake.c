/* SPDX-License-Identifier: MIT */

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "vkapp/util.h"
#include "rta-as.h"

static json_t *
json_left_out(const uint64_t *counts)
{
   json_t *object = json_object();

   for (enum rta_left_out kind = 0; kind < RTA_LEFT_OUT_KINDS; kind++)
      json_object_set_new(object, rta_left_out_names[kind].key,
                          json_integer((json_int_t)counts[kind]));
   return object;
}

static void
report(const struct rta_request *request, const struct rta_gpu *gpu, const struct rta_scene *scene,
       double seconds, const uint64_t *left_out)
{
   const struct rta_scene_header *header = scene->tables.header;
   const double *origin = scene->tables.extension.origin;

   if (request->json) {
      rta_json_print(json_pack(
         "{s:o, s:o, s:I, s:I, s:I, s:I, s:f, s:o, s:o}", "file", rta_json_text(request->output),
         "device", rta_json_text(gpu->name), "bottom_levels", (json_int_t)header->mesh_count,
         "triangles", (json_int_t)header->triangle_count, "instances",
         (json_int_t)header->instance_count, "bytes", (json_int_t)header->file_size, "seconds",
         seconds, "origin", rta_json_origin(origin), "left_out", json_left_out(left_out)));
   } else {
      rta_scene_report("built", scene, seconds);
      if (rta_origin_is_far(origin))
         printf("the model is far from zero, and is stored relative to " RTA_ORIGIN_FORMAT "\n",
                origin[0], origin[1], origin[2]);
      printf("wrote %s (%" PRIu64 " bytes)\n", request->output, header->file_size);
   }
}

void
rta_bake_command(const struct rta_request *request)
{
   const struct rta_bake_options options = {
      .side = request->host ? RTA_ON_HOST : RTA_ON_CARD,
      .threads = request->threads,
      .progress = rta_progress,
   };

   rta_progress("reading", 0, 1);

   struct rta_asset model = rta_asset_load(request->input);
   const struct rta_sources *sources = &model.sources;
   for (size_t at = 0; at < sources->size; at += strlen(sources->paths + at) + 1)
      rta_file_refuse_overwrite(sources->paths + at, request->output);

   struct rta_gpu *gpu = rta_gpu_open(&(struct rta_gpu_options){.name = request->device});
   double start = rta_seconds();
   struct rta_scene *scene = rta_scene_build(gpu, &model, &options);
   double seconds = rta_seconds() - start;
   uint64_t left_out[RTA_LEFT_OUT_KINDS];

   memcpy(left_out, model.left_out, sizeof(left_out));
   rta_asset_free(&model);

   const char *reason = rta_scene_save(gpu, scene, options.side, request->output);
   if (reason)
      rta_fatal("%s: %s", request->output, reason);
   report(request, gpu, scene, seconds, left_out);
   rta_gpu_close(gpu);
}
