/* SPDX-License-Identifier: MIT */

/* The peer of the frame rows: the shaders' renderers compiled as C, on Embree. */

#include <stdlib.h>
#include <string.h>

#include "embree_api.h"
#include "frame.h"

/* A task is a strip of the picture, as high as a packet. */
#define PACKET_SIDE 4

struct rta_frame_peer {
   const struct rta_bench *bench;
   const struct rta_frame_scene *scene;
   RTCDevice device;
   RTCScene top;
};

struct job {
   const struct rta_frame_peer *peer;
   struct rta_frame frame;
   const float *surfaces;
   float *pixels;
   bool packets;
};

/* The frame that is being rendered. The renderers take it as shaders take their descriptors. */
static const struct job *job;

/*
 * As much of GLSL as frame_pixel.glsl needs.
 */

typedef float vec3 __attribute__((vector_size(16)));
typedef uint32_t uint;

#define FUNCTION      static inline
#define vec3(x, y, z) ((vec3){x, y, z})

static inline float
dot(vec3 a, vec3 b)
{
   const vec3 products = a * b;

   return products[0] + products[1] + products[2];
}

static inline vec3
normalize(vec3 a)
{
   return a * (1 / sqrtf(dot(a, a)));
}

static inline vec3
to_vector(struct rta_vec3 a)
{
   return vec3(a.x, a.y, a.z);
}

static inline vec3
fetch_texel(const struct rta_frame_scene *scene, int x, int y)
{
   const uint8_t *texel =
      scene->texels[(uint32_t)y % RTA_FRAME_TEXTURE_SIDE][(uint32_t)x % RTA_FRAME_TEXTURE_SIDE];
   typedef int32_t ivec4 __attribute__((vector_size(16)));

   return __builtin_convertvector((ivec4){texel[0], texel[1], texel[2], texel[3]}, vec3);
}

/* Bilinear and repeating, with alpha in the fourth element. */
static inline vec3
sample_texture(const struct rta_frame_scene *scene, float u, float v)
{
   const float x = u * RTA_FRAME_TEXTURE_SIDE - 0.5f, y = v * RTA_FRAME_TEXTURE_SIDE - 0.5f;
   const int left = (int)x - (x < 0), top = (int)y - (y < 0);
   vec3 rows[2];

   for (int i = 0; i < 2; i++) {
      const vec3 first = fetch_texel(scene, left, top + i);

      rows[i] = first + (fetch_texel(scene, left + 1, top + i) - first) * (x - (float)left);
   }
   return (rows[0] + (rows[1] - rows[0]) * (y - (float)top)) * (1.0f / UINT8_MAX);
}

/*
 * The counterparts of the hit shaders.
 */

typedef struct {
   float t;
   uint material;
   vec3 normal;
   vec3 colour;
} Hit;

struct interpolated {
   vec3 normal;
   float u, v;
};

static inline struct interpolated
interpolate(const struct rta_frame_object *object, const struct RTCHit *hit)
{
   const uint32_t *indices = object->mesh.indices + (size_t)3 * hit->primID;
   const struct rta_frame_attributes *a = &object->attributes[indices[0]];
   const struct rta_frame_attributes *b = &object->attributes[indices[1]];
   const struct rta_frame_attributes *c = &object->attributes[indices[2]];
   const float first = 1 - hit->u - hit->v;

   return (struct interpolated){
      to_vector(a->normal) * first + to_vector(b->normal) * hit->u + to_vector(c->normal) * hit->v,
      a->u * first + b->u * hit->u + c->u * hit->v,
      a->v * first + b->v * hit->u + c->v * hit->v,
   };
}

/* Here and below, Embree passes one ray, as it was given one. */
static void
test_alpha(const struct RTCFilterFunctionNArguments *arguments)
{
   const struct rta_frame_scene *scene = arguments->geometryUserPtr;
   const struct RTCHit *hit = (const struct RTCHit *)arguments->hit;
   const struct interpolated at = interpolate(&scene->objects[hit->geomID], hit);

   if (sample_texture(scene, at.u, at.v)[3] < 0.5f)
      *arguments->valid = 0;
}

static void
bound_sphere(const struct RTCBoundsFunctionArguments *arguments)
{
   const struct rta_frame_scene *scene = arguments->geometryUserPtr;
   const struct rta_bounds box = rta_sphere_bounds(scene->spheres[arguments->primID]);

   *arguments->bounds_o =
      (struct RTCBounds){box.min.x, box.min.y, box.min.z, 0, box.max.x, box.max.y, box.max.z};
}

static void
intersect_sphere(const struct RTCIntersectFunctionNArguments *arguments)
{
   const struct rta_frame_scene *scene = arguments->geometryUserPtr;
   const struct rta_sphere *sphere = &scene->spheres[arguments->primID];
   struct RTCRayHit *query = (struct RTCRayHit *)arguments->rayhit;
   struct RTCRay *ray = &query->ray;
   const vec3 direction = vec3(ray->dir_x, ray->dir_y, ray->dir_z);
   const vec3 offset = to_vector(sphere->centre) - vec3(ray->org_x, ray->org_y, ray->org_z);
   const float closest = dot(offset, direction);
   const vec3 gap = offset - direction * closest;
   const float rest = sphere->radius * sphere->radius - dot(gap, gap);

   if (rest < 0)
      return;

   const float t = closest - sqrtf(rest);
   if (t >= ray->tnear && t <= ray->tfar) {
      ray->tfar = t;
      query->hit.primID = arguments->primID;
      query->hit.geomID = arguments->geomID;
   }
}

static inline struct RTCRay
make_ray(vec3 origin, vec3 direction, float reach)
{
   return (struct RTCRay){origin[0],    origin[1],    origin[2], CLEARANCE, direction[0],
                          direction[1], direction[2], 0,         reach,     UINT32_MAX};
}

static inline Hit
find_hit(vec3 origin, vec3 direction)
{
   const struct rta_frame_scene *scene = job->peer->scene;
   struct RTCRayHit query;
   query_options options;

   query.ray = make_ray(origin, direction, NO_HIT);
   query.hit.geomID = query.hit.instID[0] = RTC_INVALID_GEOMETRY_ID;
   init_query_options(&options);
   INTERSECT(rtcIntersect1, &options, &query, job->peer->top);

   Hit hit = {query.ray.tfar};
   if (hit.t != NO_HIT && job->frame.kind == FRAME_BOUNCE) {
      hit.normal =
         normalize(origin + direction * hit.t - to_vector(scene->spheres[query.hit.primID].centre));
   } else if (hit.t != NO_HIT && job->frame.kind == FRAME_PATHS) {
      const bool instanced = query.hit.instID[0] != RTC_INVALID_GEOMETRY_ID;
      const struct rta_frame_object *object =
         &scene->objects[instanced ? query.hit.instID[0] : query.hit.geomID];
      const struct interpolated at = interpolate(object, &query.hit);

      hit.material = object->material;
      hit.normal = normalize(at.normal);
      hit.colour = to_vector(object->colour);
      if (object->material == MATERIAL_MATTE)
         hit.colour *= sample_texture(scene, at.u, at.v);
   }
   return hit;
}

static inline bool
is_blocked(vec3 origin, vec3 direction, float reach)
{
   struct RTCRay ray = make_ray(origin, direction, reach);
   occlusion_options options;

   init_occlusion_options(&options);
   INTERSECT(rtcOccluded1, &options, &ray, job->peer->top);
   return ray.tfar < 0;
}

#define float(x) ((float)(x))
#define sqrt     sqrtf
#define sin      sinf
#define cos      cosf
#include "shaders/frame_pixel.glsl"
#undef float

static float
render_pixel(uint32_t x, uint32_t y)
{
   const struct rta_frame frame = job->frame;
   const uint32_t pixel = y * frame.side + x;

   if (frame.kind == FRAME_PATHS)
      return dot(trace_path(x, y, frame.side, frame.bounces), vec3(1, 1, 1));
   if (frame.kind == FRAME_SHADOW || frame.kind == FRAME_OCCLUSION) {
      vec3 surface[2];

      memcpy(surface, job->surfaces + (size_t)8 * pixel, sizeof(surface));
      return count_open_rays(frame.kind, pixel, surface[0], surface[1]);
   }
   return look(frame.kind, x, y, frame.side);
}

static void
render_packet(uint32_t left, uint32_t top, query_options *options)
{
   const uint32_t side = job->frame.side;
   const vec3 eye = EYE;
   _Alignas(64) int valid[PACKET_SIDE * PACKET_SIDE];
   struct RTCRayHit16 packet;

   /* Written out, so that the compiler makes vector code of it. */
   for (int i = 0; i < PACKET_SIDE * PACKET_SIDE; i++) {
      const int column = (int)left + i % PACKET_SIDE, row = (int)top + i / PACKET_SIDE;
      const float x = VIEW_X(((float)column + 0.5f) / (float)side);
      const float y = VIEW_Y(((float)row + 0.5f) / (float)side);
      const float scale = 1 / sqrtf(x * x + y * y + VIEW_Z * VIEW_Z);

      valid[i] = -1;
      packet.ray.org_x[i] = eye[0];
      packet.ray.org_y[i] = eye[1];
      packet.ray.org_z[i] = eye[2];
      packet.ray.dir_x[i] = x * scale;
      packet.ray.dir_y[i] = y * scale;
      packet.ray.dir_z[i] = VIEW_Z * scale;
      packet.ray.tnear[i] = CLEARANCE;
      packet.ray.tfar[i] = NO_HIT;
      packet.ray.time[i] = 0;
      packet.ray.mask[i] = UINT32_MAX;
      packet.ray.flags[i] = 0;
      packet.hit.geomID[i] = packet.hit.instID[0][i] = RTC_INVALID_GEOMETRY_ID;
   }
   INTERSECT(rtcIntersect16, options, &packet, valid, job->peer->top);
   for (size_t row = 0; row < PACKET_SIDE; row++) {
      memcpy(&job->pixels[(top + row) * side + left], &packet.ray.tfar[row * PACKET_SIDE],
             PACKET_SIDE * sizeof(float));
   }
}

static void
render_strip(void *data, uint32_t strip)
{
   const uint32_t side = job->frame.side, top = strip * PACKET_SIDE;
   query_options options;

   init_query_options(&options);
   options.flags = QUERY_COHERENT;
   for (uint32_t left = 0; left < side; left += PACKET_SIDE) {
      if (job->packets) {
         render_packet(left, top, &options);
         continue;
      }
      for (uint32_t y = top; y < top + PACKET_SIDE; y++) {
         for (uint32_t x = left; x < left + PACKET_SIDE; x++)
            job->pixels[y * side + x] = render_pixel(x, y);
      }
   }
}

static double
run_job(void *data)
{
   job = data;
   return rta_run_tasks(job->peer->bench, job->frame.side / PACKET_SIDE, render_strip, NULL);
}

struct rta_runner
rta_frame_peer_runner(struct rta_frame_peer *peer, struct rta_frame frame, const float *surfaces,
                      bool packets, float *pixels)
{
   struct job *new_job = rta_gpu_alloc(peer->bench->gpu, 1, sizeof(*new_job));

   new_job->peer = peer;
   new_job->frame = frame;
   new_job->surfaces = surfaces;
   new_job->pixels = pixels;
   new_job->packets = packets;
   return (struct rta_runner){run_job, new_job};
}

/* The scene takes the geometry over. */
static void
attach(RTCScene to, RTCGeometry geometry, const struct rta_frame_scene *scene)
{
   rtcSetGeometryUserData(geometry, (void *)scene);
   rtcCommitGeometry(geometry);
   rtcAttachGeometry(to, geometry);
   rtcReleaseGeometry(geometry);
}

static RTCGeometry
make_instance(const struct rta_frame_peer *peer, RTCGeometry geometry)
{
   RTCGeometry instance = rtcNewGeometry(peer->device, RTC_GEOMETRY_TYPE_INSTANCE);
   RTCScene bottom = rtcNewScene(peer->device);
   const VkTransformMatrixKHR identity = rta_translation(0, 0, 0);

   attach(bottom, geometry, peer->scene);
   rtcCommitScene(bottom);
   rtcSetGeometryInstancedScene(instance, bottom);
   rtcSetGeometryTransform(instance, 0, RTC_FORMAT_FLOAT3X4_ROW_MAJOR, &identity);
   rtcReleaseScene(bottom);
   return instance;
}

static void
destroy_peer(struct rta_gpu *gpu, void *object)
{
   const struct rta_frame_peer *peer = object;

   rtcReleaseScene(peer->top);
   rtcReleaseDevice(peer->device);
}

struct rta_frame_peer *
rta_frame_peer_create(const struct rta_bench *bench, const struct rta_frame_scene *scene,
                      bool instances)
{
   struct rta_frame_peer *peer = rta_gpu_object(bench->gpu, sizeof(*peer), destroy_peer);

   *peer = (struct rta_frame_peer){bench, scene, rta_embree_device(bench->threads)};
   peer->top = rtcNewScene(peer->device);
   for (uint32_t i = 0; i < scene->object_count; i++) {
      RTCGeometry geometry = rta_embree_triangles(peer->device, &scene->objects[i].mesh);

      if (scene->alpha_tested) {
         rtcSetGeometryIntersectFilterFunction(geometry, test_alpha);
         rtcSetGeometryOccludedFilterFunction(geometry, test_alpha);
      }
      attach(peer->top, instances ? make_instance(peer, geometry) : geometry, scene);
   }
   if (scene->sphere_count) {
      RTCGeometry geometry = rtcNewGeometry(peer->device, RTC_GEOMETRY_TYPE_USER);

      rtcSetGeometryUserPrimitiveCount(geometry, scene->sphere_count);
      rtcSetGeometryBoundsFunction(geometry, bound_sphere, NULL);
      rtcSetGeometryIntersectFunction(geometry, intersect_sphere);
      attach(peer->top, geometry, scene);
   }
   rtcCommitScene(peer->top);
   if (rtcGetDeviceError(peer->device) != RTC_ERROR_NONE)
      rta_fatal("Embree cannot build the scene");
   return peer;
}
