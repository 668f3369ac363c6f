/* SPDX-License-Identifier: MIT */

/*
 * The packets of the raster unit, and the blocks of state that they name.
 *
 * Draws and clears that follow each other in a stream, and name the same target, form a batch.
 * Within a batch only the attachments are ordered: each sample sees the primitives in the order of
 * their packets. Shaders of different draws may run in any order, and nothing that a batch writes
 * need be visible before it ends. Any other packet ends it, a NOP included, and so does the end of
 * the stream. The card may keep its copy of a shader or a block of state until the batch ends.
 *
 * Each enum here has the numbers of Vulkan's enum for the same thing.
 */

#ifndef RTACCEL_DRAW_PACKETS_H
#define RTACCEL_DRAW_PACKETS_H

#include "image.h"
#include "packets.h"
#include "stage_io.h"

#define RTA_MAX_TARGET_SIZE   16384 /* pixels each way */
#define RTA_MAX_TARGET_LAYERS 2048
#define RTA_MAX_SAMPLES       4 /* the only count beside 1; at Vulkan's standard locations */
#define RTA_SUBPIXEL_BITS     8
#define RTA_MAX_POINT_SIZE    1024 /* and line width */

/* Where a sample lies within its pixel, in subpixels along x (axis 0) or y. */
static inline int32_t
rta_sample_offset(uint32_t samples, uint32_t sample, unsigned int axis)
{
   static const uint8_t standard[RTA_MAX_SAMPLES][2] = {{96, 32}, {224, 96}, {32, 160}, {160, 224}};

   return samples == 1 ? 1 << (RTA_SUBPIXEL_BITS - 1) : standard[sample][axis];
}

/* Pixels [x, x + width) by [y, y + height). */
struct rta_rect {
   uint16_t x, y, width, height;
};
RTA_ASSERT_SIZE(struct rta_rect, 8);

/* One level of an image. Its samples are whole planes, as the slices of a 3D image are. */
struct rta_surface {
   uint64_t address; /* of pixel (0, 0) of the first layer; 0 for no attachment */
   uint64_t layer_stride;
   uint64_t sample_stride;
   uint32_t row_pitch;
   struct rta_format format; /* not compressed, and not RGB9E5 */
};
RTA_ASSERT_SIZE(struct rta_surface, 40);

/* The attachments. Nothing outside the area and the layers is read or written. */
struct rta_render_target {
   struct rta_rect area; /* within RTA_MAX_TARGET_SIZE */
   uint32_t layers;      /* from 1; with views, more than the last of them */
   uint32_t view_mask;   /* if not 0, each packet is repeated for each view, into that layer */
   uint32_t samples;     /* of every attachment; 0 if there is none, and the draw's state says */
   uint32_t pad;
   struct rta_surface color[RTA_MAX_COLOR_ATTACHMENTS];
   struct rta_surface depth;   /* red alone, at bit 0: UNORM of 16 or 24 bits, or FLOAT of 32 */
   struct rta_surface stencil; /* red alone: UINT of 8 bits, in a byte */
};
RTA_ASSERT_SIZE(struct rta_render_target, 424);

enum rta_topology {
   RTA_TOPOLOGY_POINTS = 0,
   RTA_TOPOLOGY_LINES = 1,
   RTA_TOPOLOGY_LINE_STRIP = 2,
   RTA_TOPOLOGY_TRIANGLES = 3,
   RTA_TOPOLOGY_TRIANGLE_STRIP = 4,
   RTA_TOPOLOGY_TRIANGLE_FAN = 5,
   RTA_TOPOLOGY_LINES_ADJACENT = 6,
   RTA_TOPOLOGY_LINE_STRIP_ADJACENT = 7,
   RTA_TOPOLOGY_TRIANGLES_ADJACENT = 8,
   RTA_TOPOLOGY_TRIANGLE_STRIP_ADJACENT = 9,
   RTA_TOPOLOGY_COUNT,
};

enum rta_polygon_mode {
   RTA_POLYGON_FILL = 0,
   RTA_POLYGON_LINE = 1,
   RTA_POLYGON_POINT = 2,
   RTA_POLYGON_MODE_COUNT,
};

enum rta_stencil_op {
   RTA_STENCIL_KEEP = 0,
   RTA_STENCIL_ZERO = 1,
   RTA_STENCIL_REPLACE = 2,
   RTA_STENCIL_INCREMENT_CLAMP = 3,
   RTA_STENCIL_DECREMENT_CLAMP = 4,
   RTA_STENCIL_INVERT = 5,
   RTA_STENCIL_INCREMENT_WRAP = 6,
   RTA_STENCIL_DECREMENT_WRAP = 7,
   RTA_STENCIL_OP_COUNT,
};

struct rta_stencil_state {
   uint8_t compare;                /* RTA_COMPARE_*, of the reference with the stored value */
   uint8_t fail, depth_fail, pass; /* enum rta_stencil_op */
   uint8_t compare_mask, write_mask, reference;
   uint8_t pad;
};
RTA_ASSERT_SIZE(struct rta_stencil_state, 8);

enum rta_blend_factor {
   RTA_BLEND_ZERO = 0,
   RTA_BLEND_ONE = 1,
   RTA_BLEND_SRC_COLOR = 2,
   RTA_BLEND_ONE_MINUS_SRC_COLOR = 3,
   RTA_BLEND_DST_COLOR = 4,
   RTA_BLEND_ONE_MINUS_DST_COLOR = 5,
   RTA_BLEND_SRC_ALPHA = 6,
   RTA_BLEND_ONE_MINUS_SRC_ALPHA = 7,
   RTA_BLEND_DST_ALPHA = 8,
   RTA_BLEND_ONE_MINUS_DST_ALPHA = 9,
   RTA_BLEND_CONSTANT_COLOR = 10,
   RTA_BLEND_ONE_MINUS_CONSTANT_COLOR = 11,
   RTA_BLEND_CONSTANT_ALPHA = 12,
   RTA_BLEND_ONE_MINUS_CONSTANT_ALPHA = 13,
   RTA_BLEND_SRC_ALPHA_SATURATE = 14,
   RTA_BLEND_SRC1_COLOR = 15,
   RTA_BLEND_ONE_MINUS_SRC1_COLOR = 16,
   RTA_BLEND_SRC1_ALPHA = 17,
   RTA_BLEND_ONE_MINUS_SRC1_ALPHA = 18,
   RTA_BLEND_FACTOR_COUNT,
};

enum rta_blend_op {
   RTA_BLEND_ADD = 0,
   RTA_BLEND_SUBTRACT = 1,
   RTA_BLEND_REVERSE_SUBTRACT = 2,
   RTA_BLEND_MIN = 3,
   RTA_BLEND_MAX = 4,
   RTA_BLEND_OP_COUNT,
};

struct rta_blend_equation {
   uint8_t op;       /* enum rta_blend_op */
   uint8_t src, dst; /* enum rta_blend_factor */
};

struct rta_blend_state {
   uint8_t write_mask; /* a bit for each of red, green, blue and alpha */
   uint8_t enable;     /* ignored for an attachment of integers */
   struct rta_blend_equation color, alpha;
};
RTA_ASSERT_SIZE(struct rta_blend_state, 8);

#define RTA_DRAW_RESTART           (1U << 0) /* an index of all ones starts a new strip or fan */
#define RTA_DRAW_DISCARD           (1U << 1) /* nothing is rasterized */
#define RTA_DRAW_CULL_FRONT        (1U << 2)
#define RTA_DRAW_CULL_BACK         (1U << 3)
#define RTA_DRAW_FRONT_CLOCKWISE   (1U << 4)
#define RTA_DRAW_DEPTH_CLAMP       (1U << 5) /* to the viewport's range, in place of clipping */
#define RTA_DRAW_DEPTH_BIAS        (1U << 6)
#define RTA_DRAW_DEPTH_TEST        (1U << 7) /* ignored without the attachment, as is stencil */
#define RTA_DRAW_DEPTH_WRITE       (1U << 8) /* ignored without the test */
#define RTA_DRAW_STENCIL_TEST      (1U << 9)
#define RTA_DRAW_SAMPLE_SHADING    (1U << 10) /* a shader can also ask for this itself */
#define RTA_DRAW_ALPHA_TO_COVERAGE (1U << 11)
#define RTA_DRAW_FLAGS             ((1U << 12) - 1)

struct rta_viewport {
   float x, y, width, height, min_depth, max_depth;
};

/* Lines are rectangles, and the first vertex of a primitive is the provoking one. */
struct rta_draw_state {
   uint64_t vertex_shader;   /* a shader binary (isa.h) */
   uint64_t geometry_shader; /* may be 0 */
   uint64_t fragment_shader; /* may be 0 */
   uint32_t flags;           /* RTA_DRAW_* */
   uint8_t topology;         /* enum rta_topology */
   uint8_t polygon_mode;     /* enum rta_polygon_mode */
   uint8_t depth_compare;    /* RTA_COMPARE_*, of the fragment with the stored value */
   uint8_t samples;          /* 1 or RTA_MAX_SAMPLES; counts only if the target's is 0 */
   struct rta_viewport viewport;
   struct rta_rect scissor;
   float line_width;
   float depth_bias_constant, depth_bias_slope, depth_bias_clamp;
   float blend_constants[4];
   uint32_t sample_mask;
   uint32_t pad;
   struct rta_stencil_state stencil[2]; /* front, back */
   struct rta_blend_state blend[RTA_MAX_COLOR_ATTACHMENTS];
};
RTA_ASSERT_SIZE(struct rta_draw_state, 184);

#define RTA_ATTRIBUTE_PER_INSTANCE (1U << 0)
#define RTA_ATTRIBUTE_SCALED       (1U << 1) /* the format's integers become floats */

/* An element that does not lie wholly within size reads as if its bits were zero. */
struct rta_vertex_attribute {
   uint64_t address; /* of element 0 */
   uint64_t size;    /* bytes from there on */
   uint32_t stride;
   struct rta_format format; /* not compressed */
   uint32_t location;        /* less than RTA_MAX_VERTEX_ATTRIBUTES */
   uint32_t flags;           /* RTA_ATTRIBUTE_* */
};
RTA_ASSERT_SIZE(struct rta_vertex_attribute, 40);

/* In the order of VkQueryPipelineStatisticFlagBits. */
enum rta_statistic {
   RTA_STATISTIC_INPUT_VERTICES,
   RTA_STATISTIC_INPUT_PRIMITIVES,
   RTA_STATISTIC_VERTEX_INVOCATIONS,
   RTA_STATISTIC_GEOMETRY_INVOCATIONS,
   RTA_STATISTIC_GEOMETRY_PRIMITIVES,
   RTA_STATISTIC_CLIPPER_INVOCATIONS,
   RTA_STATISTIC_CLIPPER_PRIMITIVES,
   RTA_STATISTIC_FRAGMENT_INVOCATIONS,
   RTA_STATISTIC_COUNT,
};

/* As VkDrawIndexedIndirectCommand. Without indices, first is a vertex, and vertex_offset is 0. */
struct rta_draw_range {
   uint32_t count;
   uint32_t instances;
   uint32_t first;
   int32_t vertex_offset;
   uint32_t first_instance;
};
RTA_ASSERT_SIZE(struct rta_draw_range, 20);

struct rta_packet_draw {
   struct rta_packet header;
   uint64_t target;     /* struct rta_render_target */
   uint64_t state;      /* struct rta_draw_state */
   uint64_t attributes; /* attribute_count of struct rta_vertex_attribute */
   uint64_t indices;
   uint64_t index_limit; /* bytes at indices; an index past them reads as 0 */
   uint64_t occlusion;   /* a uint64_t that the samples which pass are added to, or 0 */
   uint64_t statistics;  /* likewise, RTA_STATISTIC_COUNT of them */

   /* In place of range: draw_count of VkDraw[Indexed]IndirectCommand, or fewer if count says so. */
   uint64_t indirect;
   uint64_t indirect_count; /* a uint32_t, or 0 */
   uint32_t indirect_stride;
   uint32_t draw_count;

   struct rta_draw_range range;
   uint16_t attribute_count;
   uint16_t index_size; /* 1, 2 or 4 bytes; 0 for a draw without indices */
   uint8_t constants[]; /* as in a dispatch, for all stages */
};
RTA_ASSERT_SIZE(struct rta_packet_draw, 112);

/* Bits 0 to 7 of rta_packet_clear::attachments are the colours. */
#define RTA_CLEAR_DEPTH   (1U << RTA_MAX_COLOR_ATTACHMENTS)
#define RTA_CLEAR_STENCIL (RTA_CLEAR_DEPTH << 1)

/* Sets every sample of a rectangle. What the target does not have is left out. */
struct rta_packet_clear {
   struct rta_packet header;
   uint64_t target;
   struct rta_rect rect;
   uint32_t first_layer, layers; /* ignored if the target has views */
   uint32_t attachments;
   float depth;
   uint32_t stencil;
   uint32_t pad;
   uint32_t color[RTA_MAX_COLOR_ATTACHMENTS][4]; /* floats or integers, as a shader writes them */
};
RTA_ASSERT_SIZE(struct rta_packet_clear, 176);

#endif
