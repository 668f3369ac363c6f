/* SPDX-License-Identifier: MIT */

#include <stdio.h>
#include <string.h>

#include "vkapp/util.h"
#include "rta-as.h"

static void
report(const struct rta_request *request, const struct rta_gpu *gpu, const struct rta_scene *scene,
       double seconds)
{
   const struct rta_scene_header *header = scene->tables.header;

   if (request->json) {
      rta_json_print(json_pack(
         "{s:o, s:o, s:I, s:I, s:I, s:I, s:f}", "file", rta_json_text(request->output), "device",
         rta_json_text(gpu->name), "bottom_levels", (json_int_t)header->mesh_count, "triangles",
         (json_int_t)header->triangle_count, "instances", (json_int_t)header->instance_count,
         "bytes", (json_int_t)scene->file.size, "seconds", seconds));
   } else {
      rta_scene_report("built", scene, seconds);
      printf("wrote %s (%zu bytes)\n", request->output, scene->file.size);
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

   rta_asset_free(&model);
   rta_scene_serialize(gpu, scene, options.side);
   rta_file_write(request->output, scene->file.data, scene->file.size);
   report(request, gpu, scene, seconds);
   rta_gpu_close(gpu);
}
