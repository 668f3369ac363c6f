/* SPDX-License-Identifier: MIT */

/* Looking inside blobs and structures, for tools and tests. Any bytes at all are safe to pass. */

#ifndef RTA_INSPECT_H
#define RTA_INSPECT_H

#include "bvh.h"

struct rta_bvh_stats {
   enum rta_as_kind kind;
   bool updatable;
   uint32_t geometry_count;
   uint32_t primitive_count; /* inactive ones included */
   uint32_t active_count;
   uint32_t node_count;
   uint32_t leaf_count;
   uint64_t vertex_count; /* as stored: once in each leaf that uses it */
   uint32_t depth;        /* nodes on the longest way to a leaf */
   uint64_t node_bytes;
   uint64_t leaf_bytes;
   float lower[3];
   float upper[3];

   /* How many nodes and leaves a ray through the root's box meets on average, if it hits nothing.
    */
   double sah_cost;
};

struct rta_bvh_fault {
   enum rta_as_status status;
   uint64_t offset;   /* from the start of what was given */
   const char *cause; /* a phrase, such as "a child lies outside its box" */
};

/*
 * Checks the UUIDs, the sizes, every checksum and then the structure. Gives the statistics, or
 * returns false and gives the first fault. The size may be more than the blob's.
 */
bool rta_bvh_verify_blob(const void *blob, uint64_t size, struct rta_bvh_stats *stats,
                         struct rta_bvh_fault *fault);

bool rta_bvh_verify_structure(const void *structure, uint64_t size, struct rta_bvh_stats *stats,
                              struct rta_bvh_fault *fault);

/* Host memory that holds the device addresses from address on. */
struct rta_bvh_mapping {
   uint64_t address;
   const void *data;
   uint64_t size;
};

struct rta_bvh_probe {
   float origin[3];
   float direction[3];
   float t_min;
   float t_max;

   /* The results: what the ray visited on the way to its closest hit. An instance is a leaf. */
   uint32_t nodes;
   uint32_t leaves;
   bool hit;
   float t;
};

/*
 * Traces rays on the calling thread, as opaque and with boxes as solid, into the top level at a
 * device address. The mappings are in order of address. False if a structure is malformed or
 * unmapped, or memory ran out.
 */
bool rta_bvh_probe_rays(const struct rta_bvh_mapping *mappings, size_t mapping_count, uint64_t top,
                        struct rta_bvh_probe *rays, size_t ray_count);

#endif
