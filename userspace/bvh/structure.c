/* SPDX-License-Identifier: MIT */

#include "structure.h"

static_assert(RTA_LINK_TRIANGLES + RTA_AS_AABBS == RTA_LINK_BOXES, "rta_leaf_type()");
static_assert(RTA_LINK_TRIANGLES + RTA_AS_INSTANCES == RTA_LINK_INSTANCE, "rta_leaf_type()");

struct rta_bvh_header
rta_empty_header(void)
{
   return (struct rta_bvh_header){.magic = RTA_BVH_MAGIC, .size = sizeof(struct rta_bvh_header)};
}

bool
rta_header_is_sound(const struct rta_bvh_header *header, uint64_t room)
{
   const uint64_t nodes = (uint64_t)header->node_count * sizeof(struct rta_bvh_node);

   return header->magic == RTA_BVH_MAGIC && header->kind <= RTA_AS_INSTANCES &&
          header->size <= RTA_MIN(room, RTA_BVH_MAX_SIZE) && header->size % RTA_BVH_UNIT == 0 &&
          rta_header_handles(header) <= RTA_AS_MAX_INSTANCES &&
          rta_instance_offset(rta_header_handles(header)) + nodes <= header->size;
}

bool
rta_read_header(struct rta_span structure, struct rta_bvh_header *header)
{
   /* Memory too small for a header holds the start of an empty one, after a failed command. */
   if (structure.size < sizeof(*header)) {
      *header = rta_empty_header();
      return structure.size && !memcmp(structure.data, header, structure.size);
   }

   memcpy(header, structure.data, sizeof(*header));
   RTA_NO_RELOAD_OBJECT(*header);
   return rta_header_is_sound(header, structure.size);
}

void
rta_header_set_bounds(struct rta_bvh_header *header, struct rta_box bounds)
{
   const bool empty = rta_box_is_empty(bounds);

   /* Adding 0 turns -0 into 0, whichever of them the order of the primitives favoured. */
   for (int axis = 0; axis < 3; axis++) {
      header->lower[axis] = empty ? 0 : bounds.lower[axis] + 0.0f;
      header->upper[axis] = empty ? 0 : bounds.upper[axis] + 0.0f;
   }
}

/*
 * The builder never leaves a node and its child apart if one node could hold all their children.
 * So a node of 2 has a parent of 16, which gives at most 17 nodes for 31 leaves. Five triangles
 * always fit in a leaf, so there the fewest under a node is six.
 */
uint64_t
rta_max_nodes(enum rta_as_kind kind, uint64_t primitives)
{
   if (primitives < 2)
      return 0;
   return (kind == RTA_AS_TRIANGLES ? primitives / 5 : primitives * 17 / 31) + 1;
}

enum rta_as_status
rta_bvh_property(struct rta_span structure, enum rta_as_property property, uint64_t *value)
{
   struct rta_bvh_header header;

   *value = 0;
   if (!rta_read_header(structure, &header))
      return RTA_AS_BAD_STRUCTURE;

   switch (property) {
   case RTA_AS_COMPACTED_SIZE:
   case RTA_AS_CURRENT_SIZE:
      *value = header.size;
      return RTA_AS_OK;
   case RTA_AS_SERIALIZED_SIZE:
      *value = rta_blob_layout(header.size, rta_header_handles(&header)).size;
      return RTA_AS_OK;
   case RTA_AS_HANDLE_COUNT:
      *value = rta_header_handles(&header);
      return RTA_AS_OK;
   }
   return RTA_AS_BAD_INPUT;
}

const char *
rta_as_status_string(enum rta_as_status status)
{
   switch (status) {
   case RTA_AS_OK:
      return "no error";
   case RTA_AS_FOREIGN_DRIVER:
      return "the blob's driver UUID is another driver's";
   case RTA_AS_FOREIGN_FORMAT:
      return "the blob's compatibility UUID names another format";
   case RTA_AS_BAD_SIZES:
      return "the blob's sizes are impossible";
   case RTA_AS_BAD_CHECKSUM:
      return "the blob's checksum is wrong";
   case RTA_AS_DST_TOO_SMALL:
      return "the destination is too small";
   case RTA_AS_BAD_STRUCTURE:
      return "the acceleration structure is malformed";
   case RTA_AS_BAD_INPUT:
      return "the geometry is out of reach, or unlike that of the structure to update";
   }
   return "an unknown error";
}
