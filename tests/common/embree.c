/* SPDX-License-Identifier: MIT */

#include "embree.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "vkapp/util.h"
#include "embree_api.h"

#define PACKET_SIZE 16

struct rta_embree {
   RTCDevice device;
   RTCScene scene, instanced;
   RTCGeometry *geometries;
   uint32_t geometry_count;
   _Atomic int64_t bytes;
   int64_t bytes_before_build;
};

static bool
count_bytes(void *data, ssize_t bytes, bool after)
{
   ((struct rta_embree *)data)->bytes += bytes;
   return true;
}

static RTCScene
build_scene(RTCDevice device, const RTCGeometry *geometries, uint32_t count, double *seconds)
{
   RTCScene scene = rtcNewScene(device);

   rtcSetSceneFlags(scene, RTC_SCENE_FLAG_ROBUST);
   for (uint32_t i = 0; i < count; i++)
      rtcAttachGeometry(scene, geometries[i]);

   double start = rta_seconds();
   rtcCommitScene(scene);
   *seconds = rta_seconds() - start;
   if (rtcGetDeviceError(device) != RTC_ERROR_NONE)
      rta_fatal("Embree cannot build the scene");
   return scene;
}

RTCGeometry
rta_embree_triangles(RTCDevice device, const struct rta_mesh *mesh)
{
   RTCGeometry geometry = rtcNewGeometry(device, RTC_GEOMETRY_TYPE_TRIANGLE);
   void *vertices = rtcSetNewGeometryBuffer(geometry, RTC_BUFFER_TYPE_VERTEX, 0, RTC_FORMAT_FLOAT3,
                                            sizeof(*mesh->vertices), mesh->vertex_count);
   uint32_t *indices = rtcSetNewGeometryBuffer(geometry, RTC_BUFFER_TYPE_INDEX, 0, RTC_FORMAT_UINT3,
                                               3 * sizeof(*indices), mesh->triangle_count);

   if (!vertices || !indices)
      rta_fatal("Embree is out of memory");
   memcpy(vertices, mesh->vertices, mesh->vertex_count * sizeof(*mesh->vertices));
   for (uint32_t i = 0; i < 3 * mesh->triangle_count; i++)
      indices[i] = mesh->indices ? mesh->indices[i] : i;
   rtcCommitGeometry(geometry);
   return geometry;
}

RTCDevice
rta_embree_device(uint32_t threads)
{
   const char *simd = getenv("RTACCEL_SIMD");
   char *configuration =
      rta_format("threads=%u%s", threads, simd && !strcmp(simd, "avx2") ? ",max_isa=avx2" : "");
   RTCDevice device = rtcNewDevice(configuration);

   free(configuration);
   if (!device)
      rta_fatal("Embree cannot start");
   return device;
}

struct rta_embree *
rta_embree_create(uint32_t threads, const struct rta_mesh *mesh,
                  const VkTransformMatrixKHR *placements, uint32_t count)
{
   struct rta_embree *embree = rta_alloc(1, sizeof(*embree));
   double seconds;

   embree->device = rta_embree_device(threads);
   rtcSetDeviceMemoryMonitorFunction(embree->device, count_bytes, embree);
   embree->geometry_count = placements ? count : 1;
   embree->geometries = rta_alloc(embree->geometry_count, sizeof(RTCGeometry));
   embree->geometries[0] = rta_embree_triangles(embree->device, mesh);
   if (!placements)
      return embree;

   embree->instanced = build_scene(embree->device, embree->geometries, 1, &seconds);
   rtcReleaseGeometry(embree->geometries[0]);
   for (uint32_t i = 0; i < count; i++) {
      RTCGeometry instance = rtcNewGeometry(embree->device, RTC_GEOMETRY_TYPE_INSTANCE);

      rtcSetGeometryInstancedScene(instance, embree->instanced);
      rtcSetGeometryTransform(instance, 0, RTC_FORMAT_FLOAT3X4_ROW_MAJOR, &placements[i]);
      rtcCommitGeometry(instance);
      embree->geometries[i] = instance;
   }
   return embree;
}

void
rta_embree_destroy(struct rta_embree *embree)
{
   if (embree->scene)
      rtcReleaseScene(embree->scene);
   for (uint32_t i = 0; i < embree->geometry_count; i++)
      rtcReleaseGeometry(embree->geometries[i]);
   if (embree->instanced)
      rtcReleaseScene(embree->instanced);
   rtcReleaseDevice(embree->device);
   free(embree->geometries);
   free(embree);
}

double
rta_embree_build(struct rta_embree *embree)
{
   double seconds;

   if (embree->scene)
      rtcReleaseScene(embree->scene);
   embree->bytes_before_build = embree->bytes;
   embree->scene =
      build_scene(embree->device, embree->geometries, embree->geometry_count, &seconds);
   return seconds;
}

int64_t
rta_embree_bytes(const struct rta_embree *embree)
{
   return embree->bytes - embree->bytes_before_build;
}

void
rta_embree_trace(const struct rta_embree *embree, const struct rta_test_ray *rays,
                 struct rta_brief_hit *hits, uint32_t count)
{
   query_options options;

   init_query_options(&options);
   for (uint32_t i = 0; i < count; i++) {
      const struct rta_test_ray *ray = &rays[i];
      struct RTCRayHit query;

      query.ray = (struct RTCRay){
         .org_x = ray->origin.x,
         .org_y = ray->origin.y,
         .org_z = ray->origin.z,
         .tnear = ray->t_min,
         .dir_x = ray->direction.x,
         .dir_y = ray->direction.y,
         .dir_z = ray->direction.z,
         .tfar = ray->t_max,
         .mask = UINT32_MAX,
      };
      query.hit.primID = query.hit.geomID = query.hit.instID[0] = RTC_INVALID_GEOMETRY_ID;
      INTERSECT(rtcIntersect1, &options, &query, embree->scene);
      hits[i] = (struct rta_brief_hit){query.ray.tfar, query.hit.primID};
   }
}

static void
load_packet(struct RTCRayHit16 *packet, const struct rta_test_ray *rays)
{
   for (uint32_t i = 0; i < PACKET_SIZE; i++) {
      packet->ray.org_x[i] = rays[i].origin.x;
      packet->ray.org_y[i] = rays[i].origin.y;
      packet->ray.org_z[i] = rays[i].origin.z;
      packet->ray.tnear[i] = rays[i].t_min;
      packet->ray.dir_x[i] = rays[i].direction.x;
      packet->ray.dir_y[i] = rays[i].direction.y;
      packet->ray.dir_z[i] = rays[i].direction.z;
      packet->ray.tfar[i] = rays[i].t_max;
      packet->ray.mask[i] = UINT32_MAX;
      packet->hit.primID[i] = packet->hit.geomID[i] = RTC_INVALID_GEOMETRY_ID;
   }
}

void
rta_embree_trace_packets(const struct rta_embree *embree, const struct rta_test_ray *rays,
                         struct rta_brief_hit *hits, uint32_t count)
{
   _Alignas(64) int valid[PACKET_SIZE];
   query_options options;
   struct RTCRayHit16 packet = {0};

   memset(valid, 0xff, sizeof(valid));
   init_query_options(&options);
   options.flags = QUERY_COHERENT;
   for (uint32_t first = 0; first < count; first += PACKET_SIZE) {
      load_packet(&packet, rays + first);
      INTERSECT(rtcIntersect16, &options, &packet, valid, embree->scene);
      for (uint32_t i = 0; i < PACKET_SIZE; i++)
         hits[first + i] = (struct rta_brief_hit){packet.ray.tfar[i], packet.hit.primID[i]};
   }
}
