/* SPDX-License-Identifier: MIT */

#ifndef RTA_AS_TOOL_H
#define RTA_AS_TOOL_H

#include <jansson.h>

#include "bvh/inspect.h"
#include "scene/render.h"
#include "scene/view_options.h"

struct rta_request {
   const char *input, *output, *device;
   bool json, host, heatmap;
   uint32_t threads;
   struct rta_render_view view;
   struct rta_camera_option camera;
};

/* The commands. Failure is fatal. */
void rta_bake_command(const struct rta_request *request);
void rta_info_command(const struct rta_request *request);
void rta_verify_command(const struct rta_request *request);
void rta_render_command(const struct rta_request *request);

/*
 * input.c
 */

/* A blob in a baked scene, or one of those that an application stored end to end. */
struct rta_input_blob {
   const struct rta_vk_blob_header *header;
   uint64_t offset, size;
   const char *name; /* NULL outside a scene */
   bool ours;        /* from this driver and in its present format, so that stats is filled in */
   struct rta_bvh_stats stats;
};

struct rta_input_file {
   struct rta_bytes bytes;
   bool is_scene;
   struct rta_input_blob *blobs;
   uint32_t blob_count;

   /* The first one. After it, the blobs are not to be used. */
   struct rta_scene_fault fault;
};

/*
 * Reads and verifies a file. Another vendor's blob is a fault unless it is allowed. Bytes that are
 * neither a blob nor zero padding cannot be checked either, so they are a fault or else a warning.
 */
struct rta_input_file rta_input_read(const char *path, bool allow_foreign);
void rta_input_require_sound(const struct rta_input_file *file, const char *path);
void rta_input_free(struct rta_input_file *file);

/*
 * inspect.c, table.c
 */

/* Such as "triangles", or who wrote a blob that is not ours. */
const char *rta_blob_contents(const struct rta_input_blob *blob);

/* A line for each bottom level of a scene, or for each blob of another file, and their totals. */
void rta_print_table(const struct rta_input_file *file);

/*
 * legend.c
 */

/* The heat is from 0 to 1. */
void rta_heat_colour(float heat, uint8_t rgba[4]);

/* The legend takes this many of a picture's last rows, which is none in a tiny picture. */
uint32_t rta_legend_height(uint32_t width, uint32_t height);

/* The scale goes from 0 to the highest cost, which is at least 1. */
void rta_legend_draw(uint8_t (*pixels)[4], uint32_t width, uint32_t height, uint32_t highest);

/*
 * output.c
 */

/* A bar on standard error if that is a terminal. It is gone when the job is done. */
void rta_progress(const char *job, uint64_t done, uint64_t total);

/* A JSON string of any bytes: what is not UTF-8 becomes U+FFFD. */
json_t *rta_json_text(const char *bytes);

/* JSON has no infinity and no NaN, so those are null. */
json_t *rta_json_number(double value);

/* The point that a scene's coordinates are relative to, which is zero unless it is far. */
#define RTA_ORIGIN_FORMAT "(%.15g, %.15g, %.15g)"
bool rta_origin_is_far(const double origin[3]);
json_t *rta_json_origin(const double origin[3]);

/* Prints the value and releases it. */
void rta_json_print(json_t *value);

/* Prints a name in quotes, so that it cannot pass for other output or steer a terminal. */
void rta_print_name(const char *bytes);

#endif
