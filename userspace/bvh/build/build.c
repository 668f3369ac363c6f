/* SPDX-License-Identifier: MIT */

#include "builder.h"
#include "encode.h"

#define CHUNK_SIZE 8192

/* A range at the top of the tree. One too large for a task is split in chunks. */
struct rta_piece {
   struct rta_prim_range range;
   struct rta_box centers;
   struct rta_bin_grid grid;
   struct rta_split split;
   uint32_t lefts;
   uint32_t first_chunk;
   uint32_t first_child; /* a piece; 0 if it is not split */
   uint32_t branch;
   struct rta_costs costs;
};

struct rta_chunk {
   uint32_t piece;
   uint32_t begin;
   uint32_t count;
   uint32_t left; /* where its two sides go */
   uint32_t right_end;
   struct rta_extents sides[2];
   struct rta_bins bins;
};

static void plan_level(struct rta_bvh_job *job);

static uint64_t
carve_workspace(struct rta_builder *builder, void *workspace, const struct rta_as_build *build,
                uint64_t primitives)
{
   const uint64_t large = primitives / RTA_SUBTREE_SIZE; /* pieces to split, in any one level */
   const uint64_t splits = large * RTA_BVH_MAX_DEPTH;
   struct rta_carver carver = rta_carver(workspace);

   builder->input.sources = rta_carve(&carver, build->geometry_count, sizeof(struct rta_source));
   builder->chunks =
      rta_carve(&carver, rta_div_up(primitives, CHUNK_SIZE) + large, sizeof(struct rta_chunk));
   builder->pieces = rta_carve(&carver, 2 * splits + 1, sizeof(struct rta_piece));
   builder->subtrees = rta_carve(&carver, splits + 1, sizeof(uint32_t));
   builder->placements =
      rta_carve(&carver, RTA_BVH_WIDTH * splits + 1, sizeof(struct rta_branch_offsets));
   builder->prims[0] = rta_carve(&carver, primitives, sizeof(struct rta_prim));
   builder->prims[1] = rta_carve(&carver, primitives, sizeof(struct rta_prim));
   builder->branches = rta_carve(&carver, 2 * primitives, sizeof(struct rta_branch));
   return carver.used;
}

uint64_t
rta_build_workspace(const struct rta_as_build *build, uint64_t primitives)
{
   struct rta_builder builder;

   return carve_workspace(&builder, NULL, build, primitives);
}

static void
subtree_task(struct rta_bvh_job *job, uint32_t task)
{
   struct rta_builder *builder = (struct rta_builder *)job;
   struct rta_piece *piece = &builder->pieces[builder->subtrees[task]];

   piece->branch = rta_build_subtree(builder, &piece->range, &piece->costs);
}

static void
join_pieces(struct rta_bvh_job *job)
{
   struct rta_builder *builder = (struct rta_builder *)job;

   for (uint32_t i = builder->piece_count; i-- > 0;) {
      struct rta_piece *piece = &builder->pieces[i];
      const struct rta_piece *halves = &builder->pieces[piece->first_child];

      if (!piece->first_child)
         continue;

      const uint32_t children[2] = {halves[0].branch, halves[1].branch};
      piece->branch = builder->branch_count++;
      rta_join_branches(builder, piece->branch, children, &halves[0].costs, &halves[1].costs,
                        &piece->costs);
   }
   rta_emit(builder, builder->pieces[0].branch);
}

static uint32_t
count_chunks(const struct rta_piece *piece)
{
   const uint32_t count = piece->range.count;

   return count > RTA_SUBTREE_SIZE ? rta_div_up(count, CHUNK_SIZE) : 0;
}

static void
add_piece(struct rta_builder *builder, const struct rta_prim_range *range, struct rta_box centers)
{
   struct rta_piece *piece = &builder->pieces[builder->piece_count++];

   piece->range = *range;
   piece->centers = centers;
   piece->first_child = 0;
}

static void
end_level(struct rta_bvh_job *job)
{
   struct rta_builder *builder = (struct rta_builder *)job;
   const uint32_t level_end = builder->piece_count;

   for (uint32_t i = builder->level_begin; i < level_end; i++) {
      struct rta_piece *piece = &builder->pieces[i];
      const struct rta_prim_range *range = &piece->range;

      if (!count_chunks(piece))
         continue;

      piece->first_child = builder->piece_count;
      for (int side = 0; side < 2; side++) {
         struct rta_extents extents = rta_extents_empty();
         const struct rta_prim_range half = {
            .begin = range->begin + (side ? piece->lefts : 0),
            .count = side ? range->count - piece->lefts : piece->lefts,
            .depth = range->depth + 1,
            .side = piece->split.bin ? !range->side : range->side,
         };

         for (uint32_t c = 0; c < count_chunks(piece); c++)
            rta_extents_add(&extents, &builder->chunks[piece->first_chunk + c].sides[side]);
         add_piece(builder, &half, extents.centers);
      }
   }
   builder->level_begin = level_end;
   plan_level(job);
}

static void
partition_task(struct rta_bvh_job *job, uint32_t task)
{
   struct rta_builder *builder = (struct rta_builder *)job;
   struct rta_chunk *chunk = &builder->chunks[task];
   const struct rta_piece *piece = &builder->pieces[chunk->piece];
   const struct rta_prim *prims = builder->prims[piece->range.side] + chunk->begin;

   if (!piece->split.bin) {
      const uint32_t middle = RTA_MAX(piece->range.begin + piece->lefts, chunk->begin);
      const uint32_t lefts = RTA_MIN(middle - chunk->begin, chunk->count);

      chunk->sides[0] = rta_measure(prims, lefts);
      chunk->sides[1] = rta_measure(prims + lefts, chunk->count - lefts);
      return;
   }

   struct rta_prim *left = builder->prims[!piece->range.side] + chunk->left;
   struct rta_prim *right_end = builder->prims[!piece->range.side] + chunk->right_end;
   const uint32_t lefts =
      rta_partition(prims, chunk->count, &piece->grid, piece->split, left, right_end);
   const uint32_t rights = chunk->count - lefts;

   chunk->sides[0] = rta_measure(left, lefts);
   chunk->sides[1] = rta_measure(right_end - rights, rights);
}

static void
plan_partition(struct rta_bvh_job *job)
{
   rta_job_phase(job, ((struct rta_builder *)job)->chunk_count, partition_task, end_level);
}

static void
choose_task(struct rta_bvh_job *job, uint32_t task)
{
   struct rta_builder *builder = (struct rta_builder *)job;
   struct rta_piece *piece = &builder->pieces[builder->level_begin + task];
   const uint32_t chunk_count = count_chunks(piece);

   if (!chunk_count)
      return;

   struct rta_chunk *chunks = &builder->chunks[piece->first_chunk];
   struct rta_bins bins = chunks[0].bins;
   for (uint32_t i = 1; i < chunk_count; i++)
      rta_bins_add(&bins, &piece->grid, &chunks[i].bins);

   piece->split = rta_best_split(&bins, &piece->grid, rta_usual_leaf_size(builder));
   if (!piece->split.bin || rta_must_halve(&piece->range)) {
      piece->split.bin = 0;
      piece->lefts = piece->range.count / 2;
      return;
   }

   uint32_t left = piece->range.begin;
   uint32_t right_end = piece->range.begin + piece->range.count;
   for (uint32_t i = 0; i < chunk_count; i++) {
      uint32_t lefts = 0;

      for (uint32_t bin = 0; bin < piece->split.bin; bin++)
         lefts += chunks[i].bins.counts[piece->split.axis][bin];
      chunks[i].left = left;
      chunks[i].right_end = right_end;
      left += lefts;
      right_end -= chunks[i].count - lefts;
   }
   piece->lefts = left - piece->range.begin;
}

static void
plan_choice(struct rta_bvh_job *job)
{
   const struct rta_builder *builder = (struct rta_builder *)job;

   rta_job_phase(job, builder->piece_count - builder->level_begin, choose_task, plan_partition);
}

static void
bin_task(struct rta_bvh_job *job, uint32_t task)
{
   struct rta_builder *builder = (struct rta_builder *)job;
   struct rta_chunk *chunk = &builder->chunks[task];
   const struct rta_piece *piece = &builder->pieces[chunk->piece];

   rta_bin(&chunk->bins, &piece->grid, builder->prims[piece->range.side] + chunk->begin,
           chunk->count, 1);
}

static void
plan_level(struct rta_bvh_job *job)
{
   struct rta_builder *builder = (struct rta_builder *)job;

   builder->chunk_count = 0;
   for (uint32_t i = builder->level_begin; i < builder->piece_count; i++) {
      struct rta_piece *piece = &builder->pieces[i];
      const struct rta_prim_range *range = &piece->range;

      if (!count_chunks(piece)) {
         builder->subtrees[builder->subtree_count++] = i;
         continue;
      }

      piece->grid = rta_grid(piece->centers, range->count, builder->quick);
      piece->first_chunk = builder->chunk_count;
      for (uint32_t done = 0; done < range->count; done += CHUNK_SIZE) {
         struct rta_chunk *chunk = &builder->chunks[builder->chunk_count++];

         chunk->piece = i;
         chunk->begin = range->begin + done;
         chunk->count = RTA_MIN(range->count - done, CHUNK_SIZE);
      }
   }

   if (builder->chunk_count)
      rta_job_phase(job, builder->chunk_count, bin_task, plan_choice);
   else
      rta_job_phase(job, builder->subtree_count, subtree_task, join_pieces);
}

/* Closes the gaps that inactive primitives left. */
static void
squeeze_task(struct rta_bvh_job *job, uint32_t task)
{
   struct rta_builder *builder = (struct rta_builder *)job;
   const struct rta_chunk *chunk = &builder->chunks[task];

   memcpy(builder->prims[1] + chunk->left, builder->prims[0] + chunk->begin,
          chunk->count * sizeof(struct rta_prim));
}

static void
plan_root(struct rta_bvh_job *job)
{
   struct rta_builder *builder = (struct rta_builder *)job;
   struct rta_extents extents = rta_extents_empty();
   struct rta_prim_range root = {0};

   for (uint32_t i = 0; i < builder->chunk_count; i++) {
      builder->chunks[i].left = root.count;
      root.count += builder->chunks[i].count;
      rta_extents_add(&extents, &builder->chunks[i].sides[0]);
   }

   builder->active_count = root.count;
   if (!root.count) {
      rta_emit(builder, 0);
      return;
   }

   const float area = rta_box_half_area(extents.bounds);
   builder->cost_per_area = area > 0 ? RTA_ROOT_COST / area : 0;
   root.side = root.count < builder->input.primitive_count;
   add_piece(builder, &root, extents.centers);
   rta_job_phase(job, root.side ? builder->chunk_count : 0, squeeze_task, plan_level);
}

enum gathered {
   ACTIVE,
   INACTIVE,
   OUT_OF_REACH,
};

RTA_INLINE enum gathered
gather(const struct rta_builder *builder, const struct rta_source *source, uint32_t primitive,
       struct rta_box *box)
{
   if (builder->input.build.kind == RTA_AS_TRIANGLES) {
      uint32_t indices[3];

      if (!rta_source_indices(source, primitive, indices))
         return OUT_OF_REACH;

      const rta_f4 a = rta_source_vertex(source, indices[0]);
      const rta_f4 b = rta_source_vertex(source, indices[1]);
      const rta_f4 c = rta_source_vertex(source, indices[2]);
      *box = rta_box_add_point(rta_box_add_point(rta_box_add_point(rta_box_empty(), a), b), c);
      return isunordered(a[0], b[0]) || isnan(c[0]) ? INACTIVE : ACTIVE;
   }

   if (builder->input.build.kind == RTA_AS_AABBS) {
      *box = rta_source_box(source, primitive);
      return isnan(box->lower[0]) ? INACTIVE : ACTIVE;
   }

   const uint32_t index = source->first + primitive;
   uint8_t *leaf = (uint8_t *)builder->input.dst.data + rta_instance_offset(index);
   struct rta_box bounds;

   if (!rta_encode_instance(&builder->input, leaf, index, &bounds))
      return OUT_OF_REACH;
   *box = bounds;
   return rta_box_is_empty(bounds) ? INACTIVE : ACTIVE;
}

static void
gather_task(struct rta_bvh_job *job, uint32_t task)
{
   struct rta_builder *builder = (struct rta_builder *)job;
   struct rta_chunk *chunk = &builder->chunks[task];
   const uint32_t begin = task * CHUNK_SIZE;
   const uint32_t end = RTA_MIN(builder->input.primitive_count, begin + CHUNK_SIZE);
   struct rta_prim *prims = builder->prims[0] + begin;
   uint32_t count = 0;

   for (uint32_t next = begin; next < end;) {
      const uint32_t geometry = rta_find_source(&builder->input, next);
      const struct rta_source *source = &builder->input.sources[geometry];

      for (const uint32_t stop = RTA_MIN(end, source->first + source->count); next < stop; next++) {
         const uint32_t primitive = next - source->first;
         struct rta_box box;
         const enum gathered gathered = gather(builder, source, primitive, &box);

         if (gathered == OUT_OF_REACH) {
            rta_job_fail(job, RTA_AS_BAD_INPUT);
            return;
         }
         if (gathered == ACTIVE) {
            box = rta_box_make_finite(box);
            memcpy(&prims[count], &box, sizeof(box));
            prims[count].geometry = geometry;
            prims[count++].primitive = primitive;
         }
      }
   }

   chunk->begin = begin;
   chunk->count = count;
   chunk->sides[0] = rta_measure(prims, count);
}

static void
plan_gather(struct rta_bvh_job *job)
{
   struct rta_builder *builder = (struct rta_builder *)job;

   builder->chunk_count = rta_div_up(builder->input.primitive_count, CHUNK_SIZE);
   rta_job_phase(job, builder->chunk_count, gather_task, plan_root);
}

void
rta_start_build(struct rta_bvh_job *job)
{
   struct rta_builder *builder = (struct rta_builder *)job;
   struct rta_input_job *input = &builder->input;
   const uint64_t instances = input->build.kind == RTA_AS_INSTANCES ? input->primitive_count : 0;

   if (input->dst.size < rta_instance_offset(instances)) {
      rta_job_fail(job, RTA_AS_DST_TOO_SMALL);
      return;
   }

   builder->quick = input->build.flags & RTA_BUILD_FAST_BUILD;
   atomic_init(&builder->branch_count, 0);
   builder->piece_count = 0;
   builder->level_begin = 0;
   builder->subtree_count = 0;
   carve_workspace(builder, input->workspace.data, &input->build, input->primitive_count);
   rta_map_sources(input, plan_gather);
}
