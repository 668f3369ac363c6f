/* SPDX-License-Identifier: MIT */

/*
 * Random reads and writes of random images. A lane's result must match the reference, and have the
 * same bits on every SIMD path, with any other lanes active, and when the image's pages are
 * scattered.
 */

#include "simd/scalar.h"

#include "shader_asm.h"
#include "simd_test.h"
#include "texture_reference.h"

#define LANES RTA_WAVE_LANES
#define JOBS  1500

/* Each is followed by a gap. The scattered one starts a few bytes before the end of a page. */
#define IMAGE_SIZE (64 * PAGE)
#define WHOLE      (DATA + LARGE)
#define SCATTERED  (DATA + 2 * LARGE)
#define SKEW       (PAGE - 6)

/* What the shader leaves in the lanes that it does not make active. */
#define UNTOUCHED 31

/* At DATA. */
struct page {
   union rta_channel inputs[RTA_TEXTURE_INPUT_COUNT], active, results[4];
   struct rta_image_descriptor images[2];
   struct rta_sampler_descriptor sampler;
};

struct bench {
   struct rig *rig;
   void *code;
   struct page *page;
   uint8_t *whole, *scattered[IMAGE_SIZE / PAGE];
   uint64_t seed;
   struct texture_job job;
   uint32_t uniform; /* a bit for each input that is in a scalar register */
   size_t size;
};

static const struct rta_format formats[] = {
   {RTA_ENCODING_UNORM, 4, 0, {16, 8, 0, 24}, {8, 8, 8, 8}},
   {RTA_ENCODING_UNORM, 4, RTA_FORMAT_SRGB, {0, 8, 16, 24}, {8, 8, 8, 8}},
   {RTA_ENCODING_UNORM, 1, 0, {0}, {8}},
   {RTA_ENCODING_UNORM, 2, 0, {0}, {16}},
   {RTA_ENCODING_UNORM, 3, 0, {0, 8, 16}, {8, 8, 8}},
   {RTA_ENCODING_UNORM, 4, 0, {0}, {24}},
   {RTA_ENCODING_SNORM, 2, 0, {0, 8}, {8, 8}},
   {RTA_ENCODING_FLOAT, 8, 0, {0, 16, 32, 48}, {16, 16, 16, 16}},
   {RTA_ENCODING_FLOAT, 4, 0, {0, 11, 22}, {11, 11, 10}},
   {RTA_ENCODING_FLOAT, 12, 0, {0, 32, 64}, {32, 32, 32}},
   {RTA_ENCODING_FLOAT, 16, 0, {0, 32, 64, 96}, {32, 32, 32, 32}},
   {RTA_ENCODING_BC1_RGB, 8, RTA_FORMAT_SRGB, {0}, {1, 1, 1}},
   {RTA_ENCODING_BC1_RGBA, 8, 0, {0}, {1, 1, 1, 1}},
   {RTA_ENCODING_BC2, 16, 0, {0}, {1, 1, 1, 1}},
   {RTA_ENCODING_BC3, 16, RTA_FORMAT_SRGB, {0}, {1, 1, 1, 1}},
   {RTA_ENCODING_BC4_UNORM, 8, 0, {0}, {1}},
   {RTA_ENCODING_BC4_SNORM, 8, 0, {0}, {1}},
   {RTA_ENCODING_BC5_UNORM, 16, 0, {0}, {1, 1}},
   {RTA_ENCODING_BC5_SNORM, 16, 0, {0}, {1, 1}},
   {RTA_ENCODING_BC7, 16, RTA_FORMAT_SRGB, {0}, {1, 1, 1, 1}},
   {RTA_ENCODING_BC6H_UFLOAT, 16, 0, {0}, {1, 1, 1}},
   {RTA_ENCODING_BC6H_SFLOAT, 16, 0, {0}, {1, 1, 1}},
};

/* How many of them can be written, and how many have values near 1 when their bits are random. */
#define PLAIN_FORMATS    11
#define FILTERED_FORMATS 20

static uint32_t
below(struct bench *b, uint32_t limit)
{
   return next_random(&b->seed) % limit;
}

static float
between(struct bench *b, float low, float high)
{
   return low + (high - low) * (float)below(b, 1 << 24) * 0x1p-24F;
}

static void
begin(struct bench *b, struct rig *rig)
{
   *b = (struct bench){.rig = rig, .seed = 1};
   b->code = rig_buffer(rig, CODE, CODE_SIZE);
   b->page = rig_buffer(rig, DATA, rta_align(sizeof(struct page), PAGE));
   b->whole = rig_buffer(rig, WHOLE, IMAGE_SIZE);
   for (size_t i = IMAGE_SIZE / PAGE; i--;)
      b->scattered[i] = rig_buffer(rig, SCATTERED + i * PAGE, PAGE);
}

static uint8_t *
scattered_byte(const struct bench *b, size_t offset)
{
   return &b->scattered[(offset + SKEW) / PAGE][(offset + SKEW) % PAGE];
}

/* The whole image ends where its mapping does. */
static uint8_t *
whole_image(const struct bench *b)
{
   return b->whole + IMAGE_SIZE - b->size;
}

static void
fill_image(struct bench *b)
{
   const struct rta_format *format = &b->job.image.format;
   uint32_t clear = 0, set = 0;

   /* Floats are kept between 0.5 and 2 in size, by the upper bits of their exponents. */
   for (unsigned c = 0; format->encoding == RTA_ENCODING_FLOAT && c < 4 && format->bits[c]; c++) {
      const unsigned bits = format->bits[c], exponent_bits = bits == 32 ? 8 : 5;
      const unsigned top = format->shift[c] % 32 + bits - (bits >= 16 ? 2 : 1);

      clear |= 1U << top;
      set |= ((1U << (exponent_bits - 2)) - 1) << (top - exponent_bits + 2);
   }

   for (size_t i = 0; i < b->size; i++)
      *scattered_byte(b, i) = whole_image(b)[i] =
         ((next_random(&b->seed) & ~clear) | set) >> i % 4 * 8;
   b->job.texels = whole_image(b);
}

static void
make_image(struct bench *b, unsigned format_count, enum rta_image_type type)
{
   struct rta_image_descriptor *image = &b->job.image;
   struct rta_level levels[RTA_MAX_IMAGE_LEVELS];

   *image = (struct rta_image_descriptor){
      .width = below(b, 2) ? 1U << below(b, 5) : 1 + below(b, 19),
      .height = type == RTA_IMAGE_1D ? 1 : 1 + below(b, 16),
      .depth = type == RTA_IMAGE_3D ? 1 + below(b, 5) : 1,
      .layers = (1 + below(b, 2)) * (type == RTA_IMAGE_CUBE ? RTA_CUBE_FACES : 1),
      .levels = below(b, 2) ? 1 : 1 + below(b, 5),
      .type = type,
      .format = formats[below(b, format_count)],
   };
   if (type == RTA_IMAGE_CUBE)
      image->height = image->width;
   for (unsigned c = 0; c < 4; c++)
      image->swizzle[c] = below(b, 4) ? c : below(b, RTA_SWIZZLE_ONE + 1);

   const struct rta_level *last = &levels[image->levels - 1];
   image->layer_stride =
      rta_image_layout(&image->format, (uint32_t[]){image->width, image->height, image->depth},
                       image->levels, levels);
   b->size = (image->layers - 1) * image->layer_stride + last->offset + last->size;
   fill_image(b);
}

static void
make_sampler(struct bench *b)
{
   struct rta_sampler_descriptor *sampler = &b->job.sampler;

   *sampler = (struct rta_sampler_descriptor){
      .lod_bias = rta_float_bits(between(b, -1, 1)),
      .min_lod = rta_float_bits(below(b, 4) ? 0 : between(b, 0, 2)),
      .max_lod = rta_float_bits(between(b, 2, 6)),
      .flags = below(b, 2) ? 7 : below(b, below(b, 4) ? 8 : 16),
      .compare = below(b, 8),
      .anisotropy = below(b, 4) ? 0 : below(b, RTA_MAX_ANISOTROPY + 1),
      .reduction = below(b, 4) ? 0 : below(b, RTA_REDUCTION_MAX + 1),
   };
   for (unsigned c = 0; c < 4; c++)
      sampler->border[c] = rta_float_bits(between(b, -1, 1));
   for (unsigned axis = 0; axis < 3; axis++)
      sampler->wrap[axis] = below(b, RTA_WRAP_MIRRORED_EDGE + 1);
}

/* Lanes are unrelated, or alike, or in rows of neighbours. Integers are the floor of the floats. */
static void
make_inputs(struct bench *b, unsigned first, unsigned count, float low, float high, bool integers)
{
   const unsigned pattern = below(b, 4), run = 2 << below(b, 3);

   for (unsigned index = first; index < first + count; index++) {
      const float stride = integers ? (float)(index == first) : between(b, 0, (high - low) / 16);
      float value = 0;

      b->job.present |= 1U << index;
      b->uniform |= pattern ? 0 : 1U << index;
      for (unsigned lane = 0; lane < LANES; lane++) {
         if (lane == 0 || pattern == 1 || (pattern && lane % run == 0))
            value = between(b, low, high);
         else if (pattern)
            value += stride;
         b->job.inputs[index].u[lane] =
            integers ? (uint32_t)(int32_t)floorf(value) : rta_float_bits(value);
      }
   }
}

static void
begin_job(struct bench *b, enum rta_texture_op op)
{
   memset(b->job.inputs, 0, sizeof(b->job.inputs));
   b->job.op = op;
   b->job.present = 1U << RTA_TEXTURE_IN_IMAGE | 1U << (RTA_TEXTURE_IN_IMAGE + 1);
   b->uniform = 0;
}

/* Now and then, they lie outside the image. */
static void
make_positions(struct bench *b)
{
   const struct rta_image_descriptor *image = &b->job.image;
   const float margin = below(b, 2) ? 0 : 0.25F;

   make_inputs(b, RTA_TEXTURE_IN_COORD, 2, -margin, (float)RTA_MIN(image->width, image->height),
               true);
   if (below(b, 2))
      make_inputs(b, RTA_TEXTURE_IN_COORD + 2, 1, -margin, (float)image->depth + margin, true);
   if (below(b, 2))
      make_inputs(b, RTA_TEXTURE_IN_LAYER, 1, -margin, (float)image->layers + margin, true);
   if (below(b, 3) == 0)
      make_inputs(b, RTA_TEXTURE_IN_LOD, 1, -margin, (float)image->levels + margin, true);
   if (below(b, 4) == 0)
      make_inputs(b, RTA_TEXTURE_IN_OFFSET, 2, -1, 2, true);
}

static void
make_sampling(struct bench *b, enum rta_texture_op op)
{
   const bool gathers = op >= RTA_TEXTURE_GATHER && op < RTA_TEXTURE_SAMPLE;
   const enum rta_image_type type = below(b, 2) ? RTA_IMAGE_2D
                                    : gathers   ? RTA_IMAGE_CUBE
                                                : RTA_IMAGE_1D + below(b, 4);
   const unsigned axes = RTA_MIN(type, 3);
   const float reach = below(b, 2) ? 0 : 3;

   make_image(b, FILTERED_FORMATS, type);
   make_sampler(b);
   b->job.present |= 1U << RTA_TEXTURE_IN_SAMPLER | 1U << (RTA_TEXTURE_IN_SAMPLER + 1);
   make_inputs(b, RTA_TEXTURE_IN_COORD, axes, type == RTA_IMAGE_CUBE ? -1 : -reach, 1 + reach,
               false);
   make_inputs(b, RTA_TEXTURE_IN_LAYER, 1, -1, 2, false);

   if (op == RTA_TEXTURE_SAMPLE_GRADIENT) {
      make_inputs(b, RTA_TEXTURE_IN_DDX, axes, -0.4F, 0.4F, false);
      make_inputs(b, RTA_TEXTURE_IN_DDY, axes, -0.2F, 0.2F, false);
   } else if (!gathers && below(b, 4)) {
      make_inputs(b, RTA_TEXTURE_IN_LOD, 1, -2, 4, false);
   }

   /* An instruction has room for 16 sources. */
   if (type == RTA_IMAGE_CUBE)
      b->job.sampler.flags &= ~RTA_SAMPLER_UNNORMALIZED;
   else if (op != RTA_TEXTURE_SAMPLE_GRADIENT && below(b, 4) == 0)
      make_inputs(b, RTA_TEXTURE_IN_OFFSET, axes, -8, 8, true);
   if (below(b, 6) == 0)
      make_inputs(b, RTA_TEXTURE_IN_REFERENCE, 1, -0.1F, 1.1F, false);
}

static void
assemble(const struct bench *b)
{
   struct shader *shader = begin_shader(b->code);
   const bool stores = b->job.op == RTA_TEXTURE_STORE;
   const uint8_t results = stores ? 0 : 4;
   uint16_t operands[20] = {V(24), V(25), V(26), V(27)};
   uint8_t sources = 0;

   word_offsets(shader, V(31));
   for (unsigned i = 0; i < RTA_TEXTURE_INPUT_COUNT; i++) {
      const uint16_t to = b->uniform >> i & 1 ? S(i) : V(i);

      if (b->job.present >> i & 1) {
         OP(shader, LOAD_GLOBAL, i * sizeof(union rta_channel), 1, to, V(31), AT_DATA);
         operands[results + sources++] = to;
      }
   }
   for (unsigned c = 0; c < 4; c++)
      OP(shader, MOV, 0, 1, V(24 + c), C(UNTOUCHED));

   OP(shader, LOAD_GLOBAL, offsetof(struct page, active), 1, V(30), V(31), AT_DATA);
   OP(shader, IEQ, 0, 1, P(0), V(30), C(2));
   OP(shader, SPLIT, shader->header.instructions + 2, 1, P(1), P(0));
   append(shader,
          (struct rta_instruction){stores ? RTA_ISA_TEXTURE_STORE : RTA_ISA_TEXTURE, results,
                                   sources, RTA_TEXTURE(b->job.op, b->job.present)},
          operands);
   OP(shader, JOIN, shader->header.instructions + 1, 0, P(1));

   for (unsigned c = 0; c < 4; c++)
      OP(shader, STORE_GLOBAL, offsetof(struct page, results) + c * sizeof(union rta_channel), 0,
         V(31), AT_DATA, V(24 + c));
   END(shader);
}

/* Runs the job in some lanes, of which some take the scattered copy of the image. */
static void
run(struct bench *b, uint64_t lanes, uint64_t scattered)
{
   struct page *page = b->page;

   memcpy(page->inputs, b->job.inputs, sizeof(page->inputs));
   page->sampler = b->job.sampler;
   page->images[0] = page->images[1] = b->job.image;
   page->images[0].address = WHOLE + IMAGE_SIZE - b->size;
   page->images[1].address = SCATTERED + SKEW;

   for (unsigned lane = 0; lane < LANES; lane++) {
      const uint64_t addresses[] = {
         DATA + offsetof(struct page, images) + (scattered >> lane & 1) * sizeof(page->images[0]),
         DATA + offsetof(struct page, sampler),
      };

      for (unsigned half = 0; half < 4; half++)
         page->inputs[half].u[lane] = addresses[half / 2] >> half % 2 * 32;
      page->active.u[lane] = lanes >> lane & 1 ? 2 : 0;
   }
   assemble(b);
   dispatch(b->rig, 1);
   assert_runs(b->rig);
}

/* From a lane or two to nearly all. */
static uint64_t
random_lanes(struct bench *b)
{
   const uint32_t density = 1 << below(b, 6);
   uint64_t lanes = 0;

   for (unsigned lane = 0; lane < LANES; lane++)
      lanes |= (uint64_t)(below(b, 36) < density) << lane;
   return lanes;
}

static void
check_every_way_agrees(struct bench *b)
{
   union rta_channel expected[4];

   memcpy(expected, b->page->results, sizeof(expected));
   for (enum rta_simd_level level = 0; level < RTA_SIMD_LEVEL_COUNT; level++) {
      const uint64_t lanes = below(b, 2) ? UINT64_MAX : random_lanes(b);

      use_path(level);
      run(b, lanes, below(b, 2) ? 0 : random_lanes(b));
      for (unsigned i = 0; i < 4 * LANES; i++) {
         const unsigned c = i / LANES, lane = i % LANES;

         assert_int_equal(b->page->results[c].u[lane],
                          lanes >> lane & 1 ? expected[c].u[lane] : UNTOUCHED);
      }
   }
}

/* Returns how many lanes the reference could judge. */
static unsigned
check_reading(struct bench *b, double tolerance)
{
   unsigned judged = 0;

   run(b, UINT64_MAX, 0);
   for (unsigned lane = 0; lane < LANES; lane++) {
      double expected[4];

      if (!texture_reference(&b->job, lane, expected))
         continue;
      for (unsigned c = 0; c < 4; c++) {
         const float found = b->page->results[c].f[lane];

         if (!(fabs(found - expected[c]) <= tolerance))
            fail_msg("operation %u, image type %u, encoding %u: lane %u has %g in %u, not %g",
                     b->job.op, b->job.image.type, b->job.image.format.encoding, lane, found, c,
                     expected[c]);
      }
      judged++;
   }
   check_every_way_agrees(b);
   return judged;
}

static void
samples_match_the_reference(void **state)
{
   static struct bench b;
   unsigned judged = 0;

   begin(&b, *state);
   for (unsigned i = 0; i < JOBS; i++) {
      const enum rta_texture_op choices[] = {
         RTA_TEXTURE_SAMPLE_LOD,         RTA_TEXTURE_SAMPLE_GRADIENT, RTA_TEXTURE_SAMPLE,
         RTA_TEXTURE_GATHER + i / 5 % 4, RTA_TEXTURE_QUERY_LOD,
      };

      begin_job(&b, choices[i % 5]);
      make_sampling(&b, b.job.op);
      judged += check_reading(&b, 0.012);
   }
   assert_true(judged > JOBS * LANES / 2);
}

static void
loads_match_the_reference(void **state)
{
   static struct bench b;

   begin(&b, *state);
   for (unsigned i = 0; i < JOBS / 2; i++) {
      begin_job(&b, RTA_TEXTURE_LOAD);
      make_image(&b, sizeof(formats) / sizeof(formats[0]), RTA_IMAGE_2D + i % 2);
      make_positions(&b);
      assert_int_equal(check_reading(&b, 1e-6), LANES);
   }
}

/* Coordinates that are not numbers, or are huge, still give the same bits and read no other memory.
 */
static void
wild_coordinates_stay_inside_the_image(void **state)
{
   static const float wild[] = {NAN,    -NAN, INFINITY, -INFINITY, 3e38F,
                                -1e30F, 4e9F, -7e7F,    1e-42F,    0};
   static struct bench b;

   begin(&b, *state);
   for (unsigned i = 0; i < JOBS / 3; i++) {
      begin_job(&b, i % 2 ? RTA_TEXTURE_SAMPLE : RTA_TEXTURE_SAMPLE_LOD + i / 2 % 3);
      make_sampling(&b, b.job.op);
      for (unsigned n = 0; n < 300; n++) {
         const unsigned index = below(&b, RTA_TEXTURE_IN_DATA);

         if (!(b.uniform >> index & 1))
            b.job.inputs[index].f[below(&b, LANES)] = wild[below(&b, sizeof(wild) / sizeof(*wild))];
      }
      run(&b, UINT64_MAX, 0);
      check_every_way_agrees(&b);
   }
}

/* What the image holds once some lanes have stored to it, in order. */
static void
store_plainly(const struct bench *b, uint64_t lanes, uint8_t *bytes)
{
   const struct rta_image_descriptor *image = &b->job.image;
   const union rta_channel *in = b->job.inputs, *data = &in[RTA_TEXTURE_IN_DATA];
   struct rta_level levels[RTA_MAX_IMAGE_LEVELS];
   struct rta_texels words;

   rta_image_layout(&image->format, (uint32_t[]){image->width, image->height, image->depth},
                    image->levels, levels);
   rta_format_pack(&image->format, LANES,
                   (const union rta_channel *[]){&data[0], &data[1], &data[2], &data[3]}, &words);

   for (unsigned lane = 0; lane < LANES; lane++) {
      const uint32_t layer = in[RTA_TEXTURE_IN_LAYER].u[lane],
                     index = in[RTA_TEXTURE_IN_LOD].u[lane];
      bool inside = lanes >> lane & 1 && layer < image->layers && index < image->levels;
      const struct rta_level *level = &levels[inside ? index : 0];
      const uint64_t pitches[] = {image->format.size, level->row_pitch, level->slice_pitch};
      uint64_t offset = layer * image->layer_stride + level->offset;

      for (unsigned axis = 0; axis < 3; axis++) {
         const uint32_t coord =
            in[RTA_TEXTURE_IN_COORD + axis].u[lane] + in[RTA_TEXTURE_IN_OFFSET + axis].u[lane];

         inside &= coord < level->extent[axis];
         offset += coord * pitches[axis];
      }
      for (unsigned i = 0; inside && i < image->format.size; i++)
         bytes[offset + i] = words.c[i / 4].u[lane] >> i % 4 * 8;
   }
}

static void
stores_change_only_their_texels(void **state)
{
   static uint8_t expected[IMAGE_SIZE];
   static struct bench b;

   begin(&b, *state);
   for (unsigned i = 0; i < JOBS; i++) {
      const uint64_t lanes = below(&b, 2) ? UINT64_MAX : random_lanes(&b);
      const bool scattered = below(&b, 4) == 0;

      begin_job(&b, RTA_TEXTURE_STORE);
      make_image(&b, PLAIN_FORMATS, RTA_IMAGE_2D + i % 2);
      make_positions(&b);
      make_inputs(&b, RTA_TEXTURE_IN_DATA, 1 + below(&b, 4), -1, 2, false);
      memcpy(expected, whole_image(&b), b.size);
      store_plainly(&b, lanes, expected);

      use_path(i % RTA_SIMD_LEVEL_COUNT);
      run(&b, lanes, scattered ? UINT64_MAX : 0);
      for (size_t n = 0; n < b.size; n++)
         assert_int_equal(scattered ? *scattered_byte(&b, n) : whole_image(&b)[n], expected[n]);
   }
}

/* Offsets into this image do not fit in 32 bits. */
static void
layers_may_lie_far_apart(void **state)
{
   static struct bench b;

   begin(&b, *state);
   begin_job(&b, RTA_TEXTURE_LOAD);
   make_inputs(&b, RTA_TEXTURE_IN_LAYER, 1, 0, 1, true);
   b.uniform = 0;
   for (unsigned lane = 0; lane < LANES; lane++)
      b.job.inputs[RTA_TEXTURE_IN_LAYER].u[lane] = lane % 3;

   b.size = PAGE;
   b.job.image = (struct rta_image_descriptor){
      0, 1ULL << 32, 1, 1, 1, 2, 1, RTA_IMAGE_2D, {RTA_ENCODING_UINT, 4, 0, {0}, {32}}};
   *(uint32_t *)whole_image(&b) = 5;
   *(uint32_t *)rig_buffer(b.rig, WHOLE + IMAGE_SIZE - PAGE + (1ULL << 32), PAGE) = 6;

   run(&b, UINT64_MAX, 0);
   for (unsigned lane = 0; lane < LANES; lane++)
      assert_int_equal(b.page->results[0].u[lane], lane % 3 == 2 ? 0 : 5 + lane % 3);
}

int
main(void)
{
   const struct CMUnitTest tests[] = {
      CARD_TEST(samples_match_the_reference),
      CARD_TEST(loads_match_the_reference),
      CARD_TEST(wild_coordinates_stay_inside_the_image),
      CARD_TEST(stores_change_only_their_texels),
      CARD_TEST(layers_may_lie_far_apart),
   };

   return cmocka_run_group_tests(tests, NULL, NULL);
}
