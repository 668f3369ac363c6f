/* SPDX-License-Identifier: MIT */

/*
 * What passes between the raster unit and its vertex, geometry and fragment shaders.
 *
 * Such a shader finds its inputs in RTA_WINDOW_INPUT and leaves its outputs in RTA_WINDOW_OUTPUT.
 * Both windows are rows of 32-bit words, with a word for each lane, and the enums here number those
 * rows. What the shader's interface does not ask for has an arbitrary value.
 *
 * A vertex is a set of slots, each of four words. The card keeps only those that the fragment
 * shader reads, in order and with no gaps, and INTERPOLATE and LOAD_FLAT name a word of that packed
 * form.
 */

#ifndef RTACCEL_STAGE_IO_H
#define RTACCEL_STAGE_IO_H

#include "types.h"

#define RTA_MAX_COLOR_ATTACHMENTS    8
#define RTA_MAX_VERTEX_ATTRIBUTES    32
#define RTA_MAX_VARYINGS             32 /* slots for the application's own values */
#define RTA_MAX_CLIP_DISTANCES       8  /* together with the cull distances */
#define RTA_MAX_PRIMITIVE_VERTICES   6  /* of a triangle with adjacency */
#define RTA_MAX_GEOMETRY_VERTICES    256
#define RTA_MAX_GEOMETRY_INVOCATIONS 32

enum rta_slot {
   RTA_SLOT_POSITION,
   RTA_SLOT_SPECIAL,   /* enum rta_special */
   RTA_SLOT_DISTANCES, /* the clip distances, then the cull distances */
   RTA_SLOT_VARYINGS = RTA_SLOT_DISTANCES + RTA_MAX_CLIP_DISTANCES / 4,
   RTA_SLOT_COUNT = RTA_SLOT_VARYINGS + RTA_MAX_VARYINGS,
};

/* The words of RTA_SLOT_SPECIAL. */
enum rta_special {
   RTA_SPECIAL_POINT_SIZE,
   RTA_SPECIAL_LAYER,
   RTA_SPECIAL_PRIMITIVE,
};

enum rta_input {
   RTA_INPUT_VIEW,

   /* In a vertex shader. */
   RTA_INPUT_VERTEX,
   RTA_INPUT_INSTANCE, /* from 0, whatever the first instance is */
   RTA_INPUT_FIRST_VERTEX,
   RTA_INPUT_FIRST_INSTANCE,
   RTA_INPUT_DRAW, /* among those of an indirect packet */

   /* In a geometry shader; the first also in a fragment shader. */
   RTA_INPUT_PRIMITIVE,
   RTA_INPUT_INVOCATION,

   /* In a fragment shader. When it runs for each sample, every position is that sample's. */
   RTA_INPUT_FRAGMENT_X,
   RTA_INPUT_FRAGMENT_Y,
   RTA_INPUT_FRAGMENT_Z,
   RTA_INPUT_FRAGMENT_W, /* one over the clip coordinate */
   RTA_INPUT_FRONT,      /* not 0 if the primitive faces the front */
   RTA_INPUT_LAYER,
   RTA_INPUT_SAMPLE,
   RTA_INPUT_SAMPLES,  /* in a pixel */
   RTA_INPUT_COVERAGE, /* a bit for each sample */

   /* Pairs of weights, of a primitive's second and third vertex. In a point, the place within it.
    */
   RTA_INPUT_PERSPECTIVE,
   RTA_INPUT_LINEAR = RTA_INPUT_PERSPECTIVE + 2,
   RTA_INPUT_PERSPECTIVE_CENTROID = RTA_INPUT_LINEAR + 2,
   RTA_INPUT_LINEAR_CENTROID = RTA_INPUT_PERSPECTIVE_CENTROID + 2,
   RTA_INPUT_SYSTEM_COUNT = RTA_INPUT_LINEAR_CENTROID + 2,

   /*
    * A vertex shader's attributes follow, at 4 * location + component. So do a geometry shader's
    * vertices, at 4 * (RTA_SLOT_COUNT * vertex + slot) + component.
    */
   RTA_INPUT_DATA = 32,
};

static_assert(RTA_INPUT_SYSTEM_COUNT <= RTA_INPUT_DATA, "rta_shader_interface::inputs has 32 bits");

/* The outputs of a fragment shader. Those of the other stages are at 4 * slot + component. */
enum rta_output {
   RTA_OUTPUT_COLOR, /* + 4 * attachment + channel */
   RTA_OUTPUT_SECOND_COLOR = RTA_OUTPUT_COLOR + 4 * RTA_MAX_COLOR_ATTACHMENTS, /* to blend with */
   RTA_OUTPUT_DEPTH = RTA_OUTPUT_SECOND_COLOR + 4,
   RTA_OUTPUT_STENCIL, /* the reference */
   RTA_OUTPUT_SAMPLE_MASK,

   /* Not 0 in a helper lane when the shader starts. It sets this to discard a fragment. */
   RTA_OUTPUT_HELPER,
   RTA_OUTPUT_COUNT,
};

/* The last stage before the rasterizer writes these words of RTA_SLOT_SPECIAL. */
#define RTA_SHADER_WRITES_POINT_SIZE (1U << 0)
#define RTA_SHADER_WRITES_LAYER      (1U << 1)
#define RTA_SHADER_WRITES_PRIMITIVE  (1U << 2)

/* For fragment shaders. */
#define RTA_SHADER_WRITES_DEPTH       (1U << 3)
#define RTA_SHADER_WRITES_STENCIL     (1U << 4)
#define RTA_SHADER_WRITES_SAMPLE_MASK (1U << 5)
#define RTA_SHADER_DISCARDS           (1U << 6)
#define RTA_SHADER_WRITES_MEMORY      (1U << 7)
#define RTA_SHADER_EARLY_TESTS        (1U << 8) /* depth and stencil come first, whatever it does */
#define RTA_SHADER_PER_SAMPLE         (1U << 9)
#define RTA_SHADER_NEEDS_HELPERS      (1U << 10) /* without this, helper lanes are not active */
#define RTA_SHADER_FLAGS              ((1U << 11) - 1)

/* It follows the header in the binary of each of these stages. */
struct rta_shader_interface {
   uint64_t reads;  /* a bit for each slot; in a vertex shader, for each attribute */
   uint64_t writes; /* a bit for each slot; in a fragment shader, for each colour */
   uint32_t inputs; /* a bit for each enum rta_input before RTA_INPUT_DATA */
   uint32_t flags;  /* RTA_SHADER_* */
   uint8_t clip_distances;
   uint8_t cull_distances;

   /* For geometry shaders only. */
   uint8_t invocations;
   uint8_t output_vertices; /* of a primitive: 1 for points, 2 or 3 for strips */
   uint16_t max_vertices;   /* an invocation's vertices past these are dropped */
   uint16_t pad;
};
RTA_ASSERT_SIZE(struct rta_shader_interface, 32);

/* The slots that a vertex or geometry shader must write, given its flags and its distances. */
static inline uint64_t
rta_implied_slots(const struct rta_shader_interface *interface)
{
   const uint32_t special =
      RTA_SHADER_WRITES_POINT_SIZE | RTA_SHADER_WRITES_LAYER | RTA_SHADER_WRITES_PRIMITIVE;
   const unsigned int distances = interface->clip_distances + interface->cull_distances;

   return (interface->flags & special ? 1U << RTA_SLOT_SPECIAL : 0) |
          (distances > 0 ? 1U << RTA_SLOT_DISTANCES : 0) |
          (distances > 4 ? 2U << RTA_SLOT_DISTANCES : 0);
}

#endif
