/* SPDX-License-Identifier: MIT */

#include "inputs.h"

#include "bvh/build/source.h"

#define VIEWS_PER_GEOMETRY (sizeof(struct rta_bvh_reach) / sizeof(struct rta_as_storage))
#define ELEMENTS_PER_POLL  1024

/* Gathering an element costs about as much as staging this many bytes. */
#define STAGED_BYTES_PER_ELEMENT 64

/* Gathered elements get addresses from here on, far above any that can be mapped. */
#define GATHERED_ADDRESS (UINT64_C(1) << 63)

static uint64_t
carve_arena(struct rta_inputs *inputs, void *arena)
{
   const uint64_t count = inputs->packet->build.geometry_count;
   struct rta_carver carver = rta_carver(arena);

   inputs->geometries = rta_carve(&carver, count, sizeof(*inputs->geometries));
   inputs->scattered = rta_carve(&carver, count, sizeof(*inputs->scattered));
   inputs->views.list = rta_carve(&carver, count * VIEWS_PER_GEOMETRY + RTA_SPARE_VIEWS,
                                  sizeof(struct rta_host_view));
   return carver.used;
}

static bool
is_indexed(const struct rta_inputs *inputs, const struct rta_as_geometry *geometry)
{
   return inputs->packet->build.kind == RTA_AS_TRIANGLES && geometry->index_size;
}

/* An element is a box, or the vertex at one corner of a triangle. */
static uint64_t
element_count(const struct rta_inputs *inputs, const struct rta_as_geometry *geometry)
{
   return (uint64_t)geometry->range.count * (inputs->packet->build.kind == RTA_AS_AABBS ? 1 : 3);
}

static struct rta_bvh_reach
reach_of(const struct rta_inputs *inputs, struct rta_as_geometry geometry)
{
   struct rta_bvh_reach reach;

   rta_bvh_geometry_reach(inputs->packet->build.kind, &geometry, &reach);
   return reach;
}

static uint32_t
element_size(const struct rta_inputs *inputs, struct rta_as_geometry geometry)
{
   geometry.stride = 0;
   return reach_of(inputs, geometry).data.size;
}

/* With nothing mapped on either side, no view of it is ever staged, however long. */
static bool
is_in_whole_mapping(struct rta_core *core, struct rta_inputs *inputs, uint64_t address)
{
   struct rta_extent extent, neighbour;

   if (address - inputs->whole.address < inputs->whole.size)
      return true;
   if (!rta_core_translate(core, address, &extent) ||
       rta_core_translate(core, extent.address - 1, &neighbour) ||
       rta_core_translate(core, extent.address + extent.size, &neighbour))
      return false;

   inputs->whole = extent;
   return true;
}

/* Finds which elements a geometry has from the first one on, ELEMENTS_PER_POLL at most. */
static bool
read_indices(struct rta_core *core, const struct rta_inputs *inputs,
             const struct rta_as_geometry *geometry, uint64_t first, uint32_t count,
             uint32_t *indices)
{
   const uint64_t address = reach_of(inputs, *geometry).indices.address;
   uint16_t narrow[ELEMENTS_PER_POLL];

   if (rta_core_poll(core) == RTA_POLL_STOP)
      return false;

   if (!is_indexed(inputs, geometry)) {
      for (uint32_t i = 0; i < count; i++)
         indices[i] = first + i;
      return true;
   }
   if (geometry->index_size == sizeof(*indices))
      return rta_core_read(core, address + first * sizeof(*indices), indices,
                           count * sizeof(*indices));

   if (!rta_core_read(core, address + first * sizeof(*narrow), narrow, count * sizeof(*narrow)))
      return false;
   for (uint32_t i = 0; i < count; i++)
      indices[i] = narrow[i];
   return true;
}

static bool
lower_max_vertex(struct rta_core *core, const struct rta_inputs *inputs,
                 struct rta_as_geometry *geometry)
{
   const uint64_t total = element_count(inputs, geometry);
   uint32_t indices[ELEMENTS_PER_POLL];
   uint32_t highest = 0;

   for (uint64_t first = 0; first < total; first += ELEMENTS_PER_POLL) {
      const uint32_t count = RTA_MIN(total - first, ELEMENTS_PER_POLL);

      if (!read_indices(core, inputs, geometry, first, count, indices))
         return false;
      for (uint32_t i = 0; i < count; i++)
         highest = RTA_MAX(highest, indices[i]);
   }
   geometry->max_vertex = RTA_MIN(geometry->max_vertex, highest);
   return true;
}

static bool
is_thin(const struct rta_inputs *inputs, const struct rta_as_geometry *geometry)
{
   return reach_of(inputs, *geometry).data.size >
          element_count(inputs, geometry) * STAGED_BYTES_PER_ELEMENT;
}

static void
add_view(struct rta_inputs *inputs, struct rta_as_storage range)
{
   if (range.size)
      inputs->views.list[inputs->views.count++] = (struct rta_host_view){range.address, range.size};
}

static bool
plan_geometry(struct rta_core *core, struct rta_inputs *inputs, uint32_t index)
{
   struct rta_as_geometry *geometry = &inputs->geometries[index];
   bool scattered = false;

   if (inputs->packet->build.kind != RTA_AS_INSTANCES && is_thin(inputs, geometry) &&
       !is_in_whole_mapping(core, inputs, reach_of(inputs, *geometry).data.address)) {
      if (is_indexed(inputs, geometry) && !lower_max_vertex(core, inputs, geometry))
         return false;
      scattered = is_thin(inputs, geometry);
   }

   const struct rta_bvh_reach reach = reach_of(inputs, *geometry);
   if (scattered)
      inputs->gathered.size += element_count(inputs, geometry) * element_size(inputs, *geometry);
   else
      add_view(inputs, reach.data);
   add_view(inputs, reach.indices);
   add_view(inputs, reach.transform);

   inputs->scattered[index] = scattered;
   inputs->primitives += geometry->range.count;
   return rta_core_poll(core) != RTA_POLL_STOP;
}

bool
rta_inputs_probe(struct rta_core *core, struct rta_inputs *inputs,
                 const struct rta_packet_as_build *packet, uint64_t address)
{
   *inputs = (struct rta_inputs){.packet = packet};

   void *arena = rta_core_arena(core, RTA_ARENA_SHADER, carve_arena(inputs, NULL));
   if (!arena)
      return false;
   carve_arena(inputs, arena);

   for (uint64_t i = 0; i < packet->build.geometry_count; i++) {
      struct rta_as_geometry *geometry = &inputs->geometries[i];
      struct rta_bvh_reach reach;

      *geometry = packet->geometries[i];
      if (packet->indirect && !rta_core_read(core, packet->indirect + i * packet->indirect_stride,
                                             &geometry->range, sizeof(geometry->range)))
         return false;
      if (geometry->range.count > packet->geometries[i].range.count ||
          !rta_bvh_geometry_reach(packet->build.kind, geometry, &reach)) {
         rta_core_fault(core, RTA_FAULT_PACKET, address);
         return false;
      }
      if (!plan_geometry(core, inputs, i))
         return false;
   }
   return rta_views_merge(core, &inputs->views);
}

static bool
gather_elements(struct rta_core *core, const struct rta_inputs *inputs,
                const struct rta_as_geometry *geometry, uint8_t *to)
{
   const uint64_t total = element_count(inputs, geometry), size = element_size(inputs, *geometry);
   const uint64_t data = reach_of(inputs, *geometry).data.address;
   const uint32_t highest = is_indexed(inputs, geometry) ? geometry->max_vertex : UINT32_MAX;
   uint32_t indices[ELEMENTS_PER_POLL];

   for (uint64_t first = 0; first < total; first += ELEMENTS_PER_POLL) {
      const uint32_t count = RTA_MIN(total - first, ELEMENTS_PER_POLL);

      if (!read_indices(core, inputs, geometry, first, count, indices))
         return false;

      for (uint32_t i = 0; i < count; i++, to += size) {
         if (indices[i] > highest) {
            rta_core_fault(core, RTA_FAULT_STRUCTURE, inputs->packet->dst.address);
            return false;
         }
         if (!rta_core_read(core, data + (uint64_t)indices[i] * geometry->stride, to, size))
            return false;
      }
   }
   return true;
}

bool
rta_inputs_gather(struct rta_core *core, struct rta_inputs *inputs)
{
   uint64_t used = 0;

   for (uint32_t i = 0; used < inputs->gathered.size; i++) {
      struct rta_as_geometry *geometry = &inputs->geometries[i];

      if (!inputs->scattered[i])
         continue;
      if (!gather_elements(core, inputs, geometry, (uint8_t *)inputs->gathered.data + used))
         return false;

      geometry->data = GATHERED_ADDRESS + used;
      geometry->stride = element_size(inputs, *geometry);
      geometry->range.first_vertex = 0;
      if (is_indexed(inputs, geometry))
         geometry->flags |= RTA_BVH_GEOMETRY_GATHERED;
      else
         geometry->range.offset = 0;
      used += element_count(inputs, geometry) * geometry->stride;
   }
   return true;
}

struct rta_span
rta_inputs_map(const struct rta_inputs *inputs, uint64_t address)
{
   const struct rta_host_view gathered = {GATHERED_ADDRESS, inputs->gathered.size,
                                          inputs->gathered.data};
   const struct rta_host_view *view = address - gathered.address < gathered.size
                                         ? &gathered
                                         : rta_views_find(&inputs->views, address);

   if (!view)
      return (struct rta_span){0};
   return (struct rta_span){view->host + (address - view->address),
                            view->size - (address - view->address)};
}
