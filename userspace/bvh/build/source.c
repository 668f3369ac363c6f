/* SPDX-License-Identifier: MIT */

#include "source.h"

#include "simd/half.h"

#define SOURCES_PER_TASK 4096
#define BOX_SIZE         (6 * sizeof(float))
#define TRANSFORM_SIZE   (12 * sizeof(float))

enum number {
   FLOAT32,
   FLOAT16,
   SNORM16,
   UNORM16,
   SNORM8,
   UNORM8,
};

static const struct format {
   uint8_t number;
   uint8_t number_size;
   uint8_t components;
} formats[] = {
   [RTA_VERTEX_F32X3] = {FLOAT32, 4, 3},     [RTA_VERTEX_F32X2] = {FLOAT32, 4, 2},
   [RTA_VERTEX_F16X3] = {FLOAT16, 2, 3},     [RTA_VERTEX_F16X2] = {FLOAT16, 2, 2},
   [RTA_VERTEX_SNORM16X3] = {SNORM16, 2, 3}, [RTA_VERTEX_SNORM16X2] = {SNORM16, 2, 2},
   [RTA_VERTEX_UNORM16X3] = {UNORM16, 2, 3}, [RTA_VERTEX_UNORM16X2] = {UNORM16, 2, 2},
   [RTA_VERTEX_SNORM8X3] = {SNORM8, 1, 3},   [RTA_VERTEX_SNORM8X2] = {SNORM8, 1, 2},
   [RTA_VERTEX_UNORM8X3] = {UNORM8, 1, 3},   [RTA_VERTEX_UNORM8X2] = {UNORM8, 1, 2},
};

static float
convert_number(enum number number, const uint8_t *from)
{
   switch (number) {
   case FLOAT16:
      return rta_half_to_float(rta_load_u16(from));
   case SNORM16:
      return fmaxf((float)(int16_t)rta_load_u16(from) / INT16_MAX, -1);
   case UNORM16:
      return (float)rta_load_u16(from) / UINT16_MAX;
   case SNORM8:
      return fmaxf((float)(int8_t)*from / INT8_MAX, -1);
   case UNORM8:
      return (float)*from / UINT8_MAX;
   default:
      return rta_load_f32(from);
   }
}

rta_f4
rta_convert_vertex(const struct rta_source *source, const uint8_t *vertex)
{
   const struct format format = formats[source->vertex_format];
   const size_t step = format.number_size;
   const rta_f4 point = {
      convert_number(format.number, vertex),
      convert_number(format.number, vertex + step),
      format.components == 3 ? convert_number(format.number, vertex + 2 * step) : 0,
   };

   return source->transformed ? rta_transform_point(source->transform, point) : point;
}

void
rta_load_transform(const void *rows, rta_f4 columns[4])
{
   float matrix[3][4];

   memcpy(matrix, rows, sizeof(matrix));
   for (int i = 0; i < 4; i++)
      columns[i] = (rta_f4){matrix[0][i], matrix[1][i], matrix[2][i], 0};
}

static uint32_t
vertex_size(const struct rta_as_geometry *geometry)
{
   const struct format format = formats[geometry->vertex_format];

   return format.number_size * format.components;
}

static bool
follows_indices(const struct rta_as_geometry *geometry)
{
   return geometry->index_size && !(geometry->flags & RTA_BVH_GEOMETRY_GATHERED);
}

static void
reach_triangles(const struct rta_as_geometry *geometry, struct rta_bvh_reach *reach)
{
   const struct rta_as_range *range = &geometry->range;
   const uint64_t corners = (uint64_t)range->count * 3;
   const uint64_t last = follows_indices(geometry) ? geometry->max_vertex : corners - 1;

   reach->data.address = geometry->data + (uint64_t)range->first_vertex * geometry->stride;
   reach->data.size = RTA_MIN(last, UINT32_MAX) * geometry->stride + vertex_size(geometry);
   if (geometry->index_size) {
      reach->indices.address = geometry->indices + range->offset;
      reach->indices.size = corners * geometry->index_size;
   } else {
      reach->data.address += range->offset;
   }
   if (geometry->transform) {
      reach->transform.address = geometry->transform + range->transform_offset;
      reach->transform.size = TRANSFORM_SIZE;
   }
}

static uint32_t
instance_stride(const struct rta_as_geometry *geometry)
{
   return geometry->flags & RTA_GEOMETRY_POINTERS ? sizeof(uint64_t)
                                                  : sizeof(struct rta_source_instance);
}

bool
rta_bvh_geometry_reach(enum rta_as_kind kind, const struct rta_as_geometry *geometry,
                       struct rta_bvh_reach *reach)
{
   const uint64_t count = geometry->range.count;

   *reach = (struct rta_bvh_reach){0};
   if (kind == RTA_AS_TRIANGLES &&
       (geometry->vertex_format >= sizeof(formats) / sizeof(*formats) ||
        (geometry->index_size != 0 && geometry->index_size != 2 && geometry->index_size != 4)))
      return false;
   if (!count)
      return true;

   if (kind == RTA_AS_TRIANGLES) {
      reach_triangles(geometry, reach);
   } else {
      reach->data.address = geometry->data + geometry->range.offset;
      reach->data.size = kind == RTA_AS_AABBS ? (count - 1) * geometry->stride + BOX_SIZE
                                              : count * instance_stride(geometry);
   }
   return true;
}

static struct rta_span
map(const struct rta_input_job *input, struct rta_as_storage range)
{
   if (!range.size)
      return (struct rta_span){0};

   const struct rta_span span = input->memory.map(input->memory.opaque, range.address, range.size);
   return (struct rta_span){span.data, span.data ? RTA_MIN(span.size, range.size) : 0};
}

static bool
map_source(const struct rta_input_job *input, const struct rta_as_geometry *geometry,
           struct rta_source *source)
{
   const enum rta_as_kind kind = input->build.kind;
   struct rta_bvh_reach reach;

   if (!rta_bvh_geometry_reach(kind, geometry, &reach))
      return false;

   const struct rta_span data = map(input, reach.data);
   const struct rta_span indices = map(input, reach.indices);
   const struct rta_span transform = map(input, reach.transform);
   if (indices.size < reach.indices.size || transform.size < reach.transform.size)
      return false;

   *source = (struct rta_source){
      .data = data.data,
      .indices = indices.data,
      .stride = kind == RTA_AS_INSTANCES ? instance_stride(geometry) : geometry->stride,
      .count = geometry->range.count,
      .vertex_format = geometry->vertex_format,
      .index_size = follows_indices(geometry) ? geometry->index_size : 0,
      .id_size = geometry->index_size,
      .opaque = geometry->flags & RTA_GEOMETRY_OPAQUE,
      .pointers = geometry->flags & RTA_GEOMETRY_POINTERS,
      .transformed = transform.size,
      .plain = geometry->vertex_format == RTA_VERTEX_F32X3 && !transform.size,
   };
   if (kind != RTA_AS_TRIANGLES)
      return data.size == reach.data.size;

   if (transform.size)
      rta_load_transform(transform.data, source->transform);

   /* max_vertex is only a bound: the vertices that no index names need not be there. */
   if (data.size >= vertex_size(geometry)) {
      const uint64_t beyond_first = data.size - vertex_size(geometry);

      source->vertex_count = source->stride ? beyond_first / source->stride + 1 : UINT64_MAX;
   }
   return true;
}

static void
map_more_sources(struct rta_bvh_job *job)
{
   struct rta_input_job *input = (struct rta_input_job *)job;
   const uint32_t count = input->build.geometry_count;
   const uint32_t end = RTA_MIN(count, input->mapped + SOURCES_PER_TASK);

   for (; input->mapped < end; input->mapped++) {
      struct rta_source *source = &input->sources[input->mapped];

      if (!map_source(input, &input->geometries[input->mapped], source)) {
         rta_job_fail(job, RTA_AS_BAD_INPUT);
         return;
      }
      source->first = input->mapped ? source[-1].first + source[-1].count : 0;
   }

   if (end < count)
      rta_job_phase(job, 0, NULL, map_more_sources);
   else
      input->after_mapping(job);
}

void
rta_map_sources(struct rta_input_job *input, rta_plan_func *then)
{
   input->mapped = 0;
   input->after_mapping = then;
   map_more_sources(&input->job);
}

uint32_t
rta_find_source(const struct rta_input_job *input, uint32_t primitive)
{
   uint32_t low = 0;
   uint32_t high = input->build.geometry_count;

   while (high - low > 1) {
      const uint32_t middle = low + (high - low) / 2;

      if (input->sources[middle].first <= primitive)
         low = middle;
      else
         high = middle;
   }
   return low;
}

bool
rta_source_instance(const struct rta_input_job *input, const struct rta_source *source,
                    uint32_t primitive, struct rta_source_instance *instance)
{
   const uint8_t *element = source->data + (uint64_t)primitive * source->stride;

   if (!source->pointers) {
      memcpy(instance, element, sizeof(*instance));
      return true;
   }

   const uint64_t address = rta_load_u64(element);
   if (input->memory.read)
      return input->memory.read(input->memory.opaque, address, instance, sizeof(*instance));

   const struct rta_span span = map(input, (struct rta_as_storage){address, sizeof(*instance)});
   if (span.size < sizeof(*instance))
      return false;
   memcpy(instance, span.data, sizeof(*instance));
   return true;
}
