/* SPDX-License-Identifier: MIT */

#include "embree.h"
#include "scene/asset.h"
#include "reference_tracer.h"

/* Of a million rays: those that graze an edge or a surface so closely that rounding decides. */
#define MAX_GRAZING 10

static void
destroy_model(struct rta_gpu *gpu, void *model)
{
   rta_asset_free(model);
}

RTA_TEST(a_million_rays_at_a_restored_bunny_agree_with_embree)
{
   /* Embree runs on the guest's emulated processor, so the guest takes a sixteenth of the rays. */
   const uint32_t count = rta_test_on_pcie(gpu) ? 1 << 16 : 1 << 20;
   struct rta_asset *model = rta_gpu_object(gpu, sizeof(*model), destroy_model);

   *model = rta_asset_load(RTA_BUNNY_PATH);

   const struct rta_mesh *mesh = &model->meshes[0].geometry;
   const struct rta_bounds bounds = rta_mesh_bounds(mesh);
   const struct rta_accel *built =
      rta_mesh_accel(gpu, RTA_ON_CARD, RTA_PREFER_FAST_TRACE | RTA_ALLOW_COMPACTION, mesh);
   const struct rta_vk_blob blob =
      rta_accel_serialize(gpu, RTA_ON_CARD, rta_accel_copy(gpu, RTA_ON_CARD, built, RTA_COMPACT));
   const struct rta_accel *restored =
      rta_accel_deserialize(gpu, RTA_ON_CARD, blob, RTA_BOTTOM_LEVEL);
   const struct rta_test_ray *rays = rta_random_rays(gpu, 1, bounds, count);
   const struct rta_test_hit *hits =
      rta_trace(gpu, rta_accel_wrap(gpu, RTA_ON_CARD, restored), rays, count);

   struct rta_brief_hit *reference = rta_gpu_alloc(gpu, count, sizeof(*reference));
   struct rta_embree *embree = rta_embree_create(1, mesh, NULL, 0);
   rta_embree_build(embree);
   rta_embree_trace(embree, rays, reference, count);
   rta_embree_destroy(embree);

   uint32_t hit_count = 0, grazing = 0;
   for (uint32_t i = 0; i < count; i++) {
      hit_count += hits[i].primitive != RTA_MISS;
      grazing += !rta_hits_agree((struct rta_brief_hit){hits[i].t, hits[i].primitive}, reference[i],
                                 rta_bounds_radius(bounds));
   }
   rta_test_note("%u rays, %u hits; %u differ from Embree, and %u may", count, hit_count, grazing,
                 MAX_GRAZING);
   assert_int_equal(mesh->triangle_count, 69666);
   assert_in_range(hit_count, count / 4, count - count / 4);
   assert_in_range(grazing, 0, MAX_GRAZING);
   assert_in_range(blob.size, 1, 40 * mesh->triangle_count);
}
