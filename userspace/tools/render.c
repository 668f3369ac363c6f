/* SPDX-License-Identifier: MIT */

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "vkapp/util.h"
#include "rta-as.h"

/* Structures on the device, as the inspector reaches them. The top level is last. */
struct subject {
   struct rta_accel *const *structures;
   uint32_t count;
   struct rta_bounds bounds;
   const double *origin;
};

/* Nodes and leaves that each pixel's ray visits. */
struct costs {
   uint32_t *pixels;
   uint32_t highest;
   double mean;
};

static int
compare_mappings(const void *a, const void *b)
{
   uint64_t x = ((const struct rta_bvh_mapping *)a)->address;
   uint64_t y = ((const struct rta_bvh_mapping *)b)->address;

   return (x > y) - (x < y);
}

static const struct rta_bvh_mapping *
map_structures(struct rta_gpu *gpu, const struct subject *subject)
{
   struct rta_bvh_mapping *mappings = rta_gpu_alloc(gpu, subject->count, sizeof(*mappings));

   for (uint32_t i = 0; i < subject->count; i++) {
      const struct rta_accel *accel = subject->structures[i];

      mappings[i] = (struct rta_bvh_mapping){
         accel->address, (char *)accel->buffer->map + accel->offset, accel->size};
   }
   qsort(mappings, subject->count, sizeof(*mappings), compare_mappings);
   return mappings;
}

static struct rta_orbit
choose_orbit(const struct rta_request *request, struct rta_bounds bounds, const double origin[3])
{
   return rta_orbit_from_options(&request->camera, request->view.orbit.up, bounds, origin);
}

static struct costs
measure_costs(struct rta_gpu *gpu, const struct rta_request *request, const struct subject *subject,
              uint32_t width, uint32_t height)
{
   const struct rta_orbit orbit = choose_orbit(request, subject->bounds, subject->origin);
   const struct rta_camera camera = rta_camera_orbit(subject->bounds, width, height, &orbit);
   const struct rta_bvh_mapping *mappings = map_structures(gpu, subject);
   struct rta_bvh_probe *row = rta_gpu_alloc(gpu, width, sizeof(*row));
   struct costs costs = {rta_gpu_alloc(gpu, (size_t)width * height, sizeof(*costs.pixels))};

   for (uint32_t y = 0; y < height; y++) {
      for (uint32_t x = 0; x < width; x++) {
         struct rta_vec3 ray = rta_camera_ray(&camera, (float)x + 0.5f, (float)y + 0.5f);

         row[x] = (struct rta_bvh_probe){
            .origin = {camera.eye.x, camera.eye.y, camera.eye.z},
            .direction = {ray.x, ray.y, ray.z},
            .t_max = 1e30f,
         };
      }
      if (!rta_bvh_probe_rays(mappings, subject->count,
                              subject->structures[subject->count - 1]->address, row, width))
         rta_fatal("%s: the structures cannot be traced", request->input);
      for (uint32_t x = 0; x < width; x++) {
         uint32_t cost = row[x].nodes + row[x].leaves;

         costs.pixels[(size_t)y * width + x] = cost;
         costs.highest = cost > costs.highest ? cost : costs.highest;
         costs.mean += (double)cost / width / height;
      }
      rta_progress("tracing", y + 1, height);
   }
   return costs;
}

static void
draw_heatmap(struct rta_gpu *gpu, const struct rta_request *request, const struct subject *subject)
{
   const uint32_t width = request->view.width, height = request->view.height;
   const uint32_t rows = height - rta_legend_height(width, height);
   uint8_t(*pixels)[4] = rta_gpu_alloc(gpu, (size_t)width * height, sizeof(*pixels));
   const struct costs costs = measure_costs(gpu, request, subject, width, rows);
   const uint32_t highest = costs.highest ? costs.highest : 1;

   for (size_t i = 0; i < (size_t)width * rows; i++)
      rta_heat_colour((float)costs.pixels[i] / (float)highest, pixels[i]);
   rta_legend_draw(pixels, width, height, highest);
   rta_png_write(request->output, pixels, width, height);

   if (request->json) {
      rta_json_print(json_pack("{s:o, s:f, s:I}", "file", rta_json_text(request->output),
                               "mean_cost", costs.mean, "max_cost", (json_int_t)costs.highest));
   } else {
      printf("wrote %s: a ray visits %.1f nodes and leaves on average, and %u at most (the "
             "brightest)\n",
             request->output, costs.mean, costs.highest);
   }
}

static void
draw_picture(struct rta_gpu *gpu, const struct rta_request *request, const struct rta_scene *scene)
{
   const struct rta_renderer *renderer = rta_renderer_create(gpu, scene, RTA_RENDER_QUERY, NULL);
   struct rta_render_view view = request->view;

   view.orbit = choose_orbit(request, scene->tables.header->bounds, scene->tables.extension.origin);

   const struct rta_frame frame = rta_render(gpu, renderer, &view, rta_progress);
   rta_png_write(request->output, frame.pixels->map, request->view.width, request->view.height);
   if (request->json) {
      rta_json_print(json_pack("{s:o, s:I, s:f}", "file", rta_json_text(request->output), "rays",
                               (json_int_t)frame.rays, "seconds", frame.seconds));
   } else {
      printf("wrote %s: %" PRIu64 " rays in %.3f s\n", request->output, frame.rays, frame.seconds);
   }
}

/* The check of a whole file places a fault more exactly than a restore does. */
static struct rta_scene *
restore_scene(struct rta_gpu *gpu, const char *path)
{
   struct rta_scene_fault fault;
   struct rta_scene *scene = rta_scene_restore(gpu, path, &fault);

   if (!scene) {
      struct rta_input_file file = rta_input_read(path, false);

      if (!file.fault.what)
         file.fault = fault;
      rta_input_require_sound(&file, path);
   }
   return scene;
}

static void
render_scene(struct rta_gpu *gpu, const struct rta_request *request)
{
   const struct rta_scene *scene = restore_scene(gpu, request->input);
   const struct rta_scene_header *header = scene->tables.header;

   if (request->heatmap)
      draw_heatmap(gpu, request,
                   &(struct subject){scene->structures, header->mesh_count + 1, header->bounds,
                                     scene->tables.extension.origin});
   else
      draw_picture(gpu, request, scene);
}

static void
render_blob(struct rta_gpu *gpu, const struct rta_request *request,
            const struct rta_input_blob *blob)
{
   const float *lower = blob->stats.lower, *upper = blob->stats.upper;
   struct rta_accel *structures[2];

   if (blob->stats.kind == RTA_AS_INSTANCES)
      rta_fatal("%s: a top level cannot be drawn without its bottom levels", request->input);
   if (!blob->stats.active_count)
      rta_fatal("%s: the structure is empty", request->input);
   if (!request->heatmap)
      rta_fatal("%s: a bare structure has no normals to shade it with; use --heatmap",
                request->input);

   structures[0] = rta_accel_deserialize(
      gpu, RTA_ON_CARD, rta_vk_blob_upload(gpu, blob->header, blob->size), RTA_BOTTOM_LEVEL);
   structures[1] = rta_accel_wrap(gpu, RTA_ON_CARD, structures[0]);

   const struct rta_bounds bounds = {{lower[0], lower[1], lower[2]},
                                     {upper[0], upper[1], upper[2]}};
   draw_heatmap(gpu, request,
                &(struct subject){structures, RTA_COUNT(structures), bounds, (const double[3]){0}});
}

void
rta_render_command(const struct rta_request *request)
{
   struct rta_input_file file = {.is_scene = rta_scene_path_recognize(request->input)};

   if (!file.is_scene)
      file = rta_input_read(request->input, false);
   rta_input_require_sound(&file, request->input);
   rta_file_refuse_overwrite(request->input, request->output);

   /* The file is in rtaccel's format, so no other device will do. */
   struct rta_gpu *gpu = rta_gpu_open(
      &(struct rta_gpu_options){.name = request->device ? request->device : "rtaccel"});

   if (file.is_scene)
      render_scene(gpu, request);
   else
      render_blob(gpu, request, file.blobs);
   if (!file.is_scene && file.blob_count > 1)
      rta_warn("%s: drew only the first of its %u structures", request->input, file.blob_count);
   rta_gpu_close(gpu);
   rta_input_free(&file);
}
