/* SPDX-License-Identifier: MIT */

/* Embree's own interface, in versions 3 and 4. */

#ifndef RTA_TESTS_EMBREE_API_H
#define RTA_TESTS_EMBREE_API_H

#if __has_include(<embree4/rtcore.h>)
#include <embree4/rtcore.h>
#else
#include <embree3/rtcore.h>
#endif

#include "vkapp/mesh.h"

/* Embree 4 renamed the options of a query, and made them the last argument. */
#if RTC_VERSION_MAJOR >= 4
typedef struct RTCIntersectArguments query_options;
typedef struct RTCOccludedArguments occlusion_options;
#define init_occlusion_options                   rtcInitOccludedArguments
#define init_query_options                       rtcInitIntersectArguments
#define QUERY_COHERENT                           RTC_RAY_QUERY_FLAG_COHERENT
#define INTERSECT(function, options, query, ...) function(__VA_ARGS__, query, options)
#else
typedef struct RTCIntersectContext query_options;
typedef struct RTCIntersectContext occlusion_options;
#define init_occlusion_options                   rtcInitIntersectContext
#define init_query_options                       rtcInitIntersectContext
#define QUERY_COHERENT                           RTC_INTERSECT_CONTEXT_FLAG_COHERENT
#define INTERSECT(function, options, query, ...) function(__VA_ARGS__, options, query)
#endif

/* When the driver is held to AVX2, so is this device. */
RTCDevice rta_embree_device(uint32_t threads);

/* Copies the mesh, and commits the geometry. */
RTCGeometry rta_embree_triangles(RTCDevice device, const struct rta_mesh *mesh);

#endif
