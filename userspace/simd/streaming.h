/* SPDX-License-Identifier: MIT */

/* The barrier for stream_vector(), which code of any SIMD path can use. */

#ifndef RTA_SIMD_STREAMING_H
#define RTA_SIMD_STREAMING_H

#include "vec4.h"

/* Orders this thread's stores past the caches before its later ones, as a release does not. */
RTA_INLINE void
rta_end_streaming(void)
{
#ifdef __SSE2__
   _mm_sfence();
#endif
}

#endif
