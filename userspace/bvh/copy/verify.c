/* SPDX-License-Identifier: MIT */

/*
 * Holds a structure to the format, which asks more than traversal does. Nodes and leaves must lie
 * in the order of a depth-first walk, so nothing can be reached twice and the walk is linear.
 */

#include "checksum.h"
#include "bvh/inspect.h"
#include "bvh/structure.h"

struct verifier {
   const uint8_t *data;
   struct rta_bvh_header header;
   struct rta_bvh_stats *stats;
   struct rta_bvh_fault *fault;
   uint64_t next_node;
   uint64_t next_leaf;
   uint64_t linked_instances; /* the sum of their fingerprints */
   double area;               /* of every child's box */
};

static bool
report(struct rta_bvh_fault *fault, enum rta_as_status status, uint64_t offset, const char *cause)
{
   *fault = (struct rta_bvh_fault){status, offset, cause ? cause : rta_as_status_string(status)};
   return false;
}

static bool
malformed(const struct verifier *verifier, uint64_t offset, const char *cause)
{
   return report(verifier->fault, RTA_AS_BAD_STRUCTURE, offset, cause);
}

static bool
count_primitive(struct verifier *verifier, uint64_t leaf, uint32_t geometry, uint32_t primitive)
{
   verifier->stats->active_count++;
   if (geometry >= verifier->header.geometry_count || primitive >= verifier->header.primitive_count)
      return malformed(verifier, leaf, "a leaf names a primitive that was not built");
   return true;
}

static bool
verify_triangles(struct verifier *verifier, uint64_t offset, struct rta_box *bounds)
{
   const uint8_t *leaf = verifier->data + offset;
   const struct rta_leaf_shape shape = rta_read_leaf_shape(leaf);
   struct rta_bvh_triangles header;

   memcpy(&header, leaf, sizeof(header));
   if (header.last_vertex >= RTA_LEAF_VERTICES || header.last_triangle >= RTA_LEAF_TRIANGLES ||
       shape.size > rta_header_nodes(&verifier->header) - offset)
      return malformed(verifier, offset, "a leaf's counts are impossible");

   for (uint32_t i = 0; i < shape.triangle_count; i++) {
      for (uint32_t corner = 0; corner < 3; corner++) {
         if (rta_corner(rta_leaf_corners(leaf, &shape, i), corner) >= shape.vertex_count)
            return malformed(verifier, offset + shape.corners + i * sizeof(uint16_t),
                             "a triangle names a vertex that its leaf lacks");
      }
      if (!count_primitive(verifier, offset, rta_leaf_geometry(leaf, &shape, i),
                           rta_leaf_primitive(leaf, &shape, i)))
         return false;
   }

   for (uint32_t i = 0; i < shape.vertex_count; i++) {
      rta_f4 vertex = {0};

      for (int axis = 0; axis < 3; axis++)
         vertex[axis] = rta_load_f32(leaf + rta_leaf_coordinate(&shape, axis, i));
      *bounds = rta_box_add_point(*bounds, vertex);
   }
   if (!rta_box_is_empty(*bounds))
      *bounds = rta_box_make_finite(*bounds);
   verifier->stats->vertex_count += shape.vertex_count;
   verifier->next_leaf += shape.size;
   return true;
}

static bool
verify_boxes(struct verifier *verifier, uint64_t offset, struct rta_box *bounds)
{
   struct rta_bvh_box boxes[RTA_LEAF_BOXES];

   memcpy(boxes, verifier->data + offset, sizeof(boxes));
   for (int i = 0; i < RTA_LEAF_BOXES; i++) {
      const struct rta_box box = {rta_load_f3(boxes[i].lower), rta_load_f3(boxes[i].upper)};

      if (!(boxes[i].geometry & RTA_BOX_PRESENT))
         continue;
      if (!count_primitive(verifier, offset, boxes[i].geometry & RTA_BOX_GEOMETRY_MASK,
                           boxes[i].primitive))
         return false;
      if (!rta_box_is_empty(box))
         *bounds = rta_box_add(*bounds, rta_box_make_finite(box));
   }
   verifier->next_leaf += sizeof(boxes);
   return true;
}

static uint64_t
fingerprint(uint64_t index)
{
   return rta_checksum_portable(&index, sizeof(index));
}

/* An instance's box comes from its bottom level, which is not here to compare with. */
static bool
verify_leaf(struct verifier *verifier, uint64_t from, uint32_t link, struct rta_box *bounds)
{
   const struct rta_bvh_header *header = &verifier->header;
   const uint64_t offset = rta_link_offset(link);

   verifier->stats->leaf_count++;
   if ((link & RTA_LINK_TYPE_MASK) != rta_leaf_type(header->kind))
      return malformed(verifier, from, "a link leads to a leaf of the wrong kind");

   if (header->kind == RTA_AS_INSTANCES) {
      const uint64_t index = rta_instance_index(offset);

      if (index >= header->primitive_count || offset != rta_instance_offset(index))
         return malformed(verifier, from, "a link leads to no instance");
      verifier->linked_instances += fingerprint(index);
      verifier->stats->active_count++;
      return true;
   }

   if (offset != verifier->next_leaf || offset >= rta_header_nodes(header))
      return malformed(verifier, from, "a link does not lead to the next leaf");
   return (header->kind == RTA_AS_TRIANGLES ? verify_triangles : verify_boxes)(verifier, offset,
                                                                               bounds);
}

static double
half_area(const double size[3])
{
   return size[0] * (size[1] + size[2]) + size[1] * size[2];
}

static bool
encloses(struct verifier *verifier, const struct rta_bvh_node *node, int slot, struct rta_box box)
{
   double size[3];
   bool inside = true;

   for (int axis = 0; axis < 3; axis++) {
      const double lower = (double)node->scale[axis] * node->planes[axis][0][slot];
      const double upper = (double)node->scale[axis] * node->planes[axis][1][slot];

      size[axis] = RTA_MAX(upper - lower, 0);
      inside &= lower <= (double)box.lower[axis] - node->origin[axis] &&
                upper >= (double)box.upper[axis] - node->origin[axis];
   }
   verifier->area += half_area(size);
   return inside || rta_box_is_empty(box);
}

static bool
verify_link(struct verifier *verifier, uint64_t from, uint32_t depth, struct rta_box *bounds)
{
   const uint32_t link = rta_load_u32(verifier->data + from);
   const uint64_t offset = rta_link_offset(link);
   struct rta_bvh_node node;

   *bounds = rta_box_empty();
   verifier->stats->depth = RTA_MAX(verifier->stats->depth, depth);
   if ((link & RTA_LINK_TYPE_MASK) != RTA_LINK_NODE)
      return verify_leaf(verifier, from, link, bounds);

   if (offset != verifier->next_node || offset >= verifier->header.size)
      return malformed(verifier, from, "a link does not lead to the next node");
   if (depth == RTA_BVH_MAX_DEPTH)
      return malformed(verifier, from, "the tree is too deep");
   verifier->next_node += sizeof(node);
   memcpy(&node, verifier->data + offset, sizeof(node));

   for (int i = 0; i < RTA_BVH_WIDTH; i++) {
      const uint64_t slot = offset + offsetof(struct rta_bvh_node, children[i]);
      struct rta_box child;

      if (!node.children[i])
         continue;
      if (i && !node.children[i - 1])
         return malformed(verifier, slot, "a child comes after an empty slot");
      if (!verify_link(verifier, slot, depth + 1, &child))
         return false;
      if (!encloses(verifier, &node, i, child))
         return malformed(verifier, offset, "a child lies outside its box");
      *bounds = rta_box_add(*bounds, child);
   }
   return true;
}

static bool
verify_instances(struct verifier *verifier)
{
   uint64_t active = 0;

   for (uint64_t i = 0; i < verifier->header.primitive_count; i++) {
      const uint64_t offset = rta_instance_offset(i) + offsetof(struct rta_bvh_instance, active);

      active += rta_load_u32(verifier->data + offset) ? fingerprint(i) : 0;
   }
   verifier->next_leaf = rta_instance_offset(verifier->header.primitive_count);
   return active == verifier->linked_instances ||
          malformed(verifier, rta_instance_offset(0),
                    "the tree does not hold each active instance once");
}

static bool
verify_tree(struct verifier *verifier)
{
   const struct rta_bvh_header *header = &verifier->header;
   const struct rta_box claimed = {rta_load_f3(header->lower), rta_load_f3(header->upper)};
   struct rta_box bounds = rta_box_empty();

   verifier->next_leaf = sizeof(*header);
   verifier->next_node = rta_header_nodes(header);
   if (header->root && !verify_link(verifier, offsetof(struct rta_bvh_header, root), 0, &bounds))
      return false;
   if (header->kind == RTA_AS_INSTANCES && !verify_instances(verifier))
      return false;

   if (verifier->next_leaf != rta_header_nodes(header))
      return malformed(verifier, verifier->next_leaf, "no link leads to this leaf");
   if (verifier->next_node != header->size)
      return malformed(verifier, verifier->next_node, "no link leads to this node");
   if (verifier->stats->active_count != header->active_count)
      return malformed(verifier, offsetof(struct rta_bvh_header, active_count),
                       "the count of active primitives is wrong");
   if ((rta_signs((claimed.lower <= bounds.lower) & (claimed.upper >= bounds.upper)) & 7) != 7)
      return malformed(verifier, offsetof(struct rta_bvh_header, lower),
                       "a primitive lies outside the structure's bounds");
   return true;
}

bool
rta_bvh_verify_structure(const void *structure, uint64_t size, struct rta_bvh_stats *stats,
                         struct rta_bvh_fault *fault)
{
   struct verifier verifier = {.data = structure, .stats = stats, .fault = fault};
   const struct rta_bvh_header *header = &verifier.header;

   *stats = (struct rta_bvh_stats){0};
   *fault = (struct rta_bvh_fault){RTA_AS_OK, 0, rta_as_status_string(RTA_AS_OK)};
   if (!rta_read_header((struct rta_span){(void *)structure, size}, &verifier.header))
      return malformed(&verifier, 0, "the structure's header is impossible");
   if (!verify_tree(&verifier))
      return false;

   double extent[3];
   for (int axis = 0; axis < 3; axis++) {
      stats->lower[axis] = header->lower[axis];
      stats->upper[axis] = header->upper[axis];
      extent[axis] = (double)header->upper[axis] - header->lower[axis];
   }
   const double children = half_area(extent) > 0 ? verifier.area / half_area(extent) : 0;

   stats->kind = header->kind;
   stats->updatable = header->flags & RTA_BVH_UPDATABLE;
   stats->geometry_count = header->geometry_count;
   stats->primitive_count = header->primitive_count;
   stats->node_count = header->node_count;
   stats->node_bytes = header->size - rta_header_nodes(header);
   stats->leaf_bytes = rta_header_nodes(header) - sizeof(*header);
   stats->sah_cost = header->root ? 1 + (isfinite(children) ? children : 0) : 0;
   return true;
}

static bool
verify_envelope(const uint8_t *blob, uint64_t size, struct rta_blob_header *header,
                struct rta_bvh_fault *fault)
{
   if (size < sizeof(*header))
      return report(fault, RTA_AS_BAD_SIZES, size, "the blob is cut short");
   memcpy(header, blob, sizeof(*header));

   const enum rta_as_status status = rta_bvh_check_blob_header(header);
   if (status == RTA_AS_FOREIGN_DRIVER)
      return report(fault, status, offsetof(struct rta_blob_header, driver_uuid), NULL);
   if (status == RTA_AS_FOREIGN_FORMAT)
      return report(fault, status, offsetof(struct rta_blob_header, format_uuid), NULL);
   if (status != RTA_AS_OK)
      return report(fault, status, offsetof(struct rta_blob_header, blob_size), NULL);
   if (size < header->blob_size)
      return report(fault, RTA_AS_BAD_SIZES, size, "the blob is cut short");

   const struct rta_blob_layout layout =
      rta_blob_layout(header->structure_size, header->handle_count);
   if (rta_load_u64(blob + layout.seal) != rta_checksum_portable(header, sizeof(*header)))
      return report(fault, RTA_AS_BAD_CHECKSUM, layout.seal, "the header's checksum is wrong");

   for (uint64_t i = 0; i < rta_blob_chunks(header->structure_size); i++) {
      const uint64_t offset = layout.structure + i * RTA_BLOB_CHUNK_SIZE;
      const uint64_t length = RTA_MIN(layout.checksums - offset, RTA_BLOB_CHUNK_SIZE);

      if (RTA_BEST_PATH(rta_checksum)(blob + offset, length) + i !=
          rta_load_u64(blob + layout.checksums + i * sizeof(uint64_t)))
         return report(fault, RTA_AS_BAD_CHECKSUM, offset, "a chunk's checksum is wrong");
   }
   return true;
}

bool
rta_bvh_verify_blob(const void *blob, uint64_t size, struct rta_bvh_stats *stats,
                    struct rta_bvh_fault *fault)
{
   struct rta_blob_header header;

   *stats = (struct rta_bvh_stats){0};
   if (!verify_envelope(blob, size, &header, fault))
      return false;

   const uint64_t start = rta_blob_layout(header.structure_size, header.handle_count).structure;
   if (!rta_bvh_verify_structure((const uint8_t *)blob + start, header.structure_size, stats,
                                 fault)) {
      fault->offset += start;
      return false;
   }

   const uint64_t handles = stats->kind == RTA_AS_INSTANCES ? stats->primitive_count : 0;
   if (handles != header.handle_count ||
       sizeof(struct rta_bvh_header) + stats->leaf_bytes + stats->node_bytes !=
          header.structure_size)
      return report(fault, RTA_AS_BAD_STRUCTURE, start, "the blob's sizes are not its structure's");
   return true;
}
