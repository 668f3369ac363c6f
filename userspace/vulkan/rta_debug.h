/* SPDX-License-Identifier: MIT */

/* RTACCEL_DEBUG, and messages for the user. */

#ifndef RTA_DEBUG_H
#define RTA_DEBUG_H

#include "rta_private.h"

enum rta_debug_flag {
   RTA_DEBUG_NIR = 1 << 0,
   RTA_DEBUG_SHADERS = 1 << 1,
   RTA_DEBUG_PACKETS = 1 << 2,
   RTA_DEBUG_NO_CACHE = 1 << 3,
};

bool rta_debug(enum rta_debug_flag flag);

struct vk_instance;

/*
 * Tells of a failure whose cause the VkResult does not give. It goes to the application's debug
 * callbacks, or to the log (standard error) if there are none.
 */
void rta_report(struct vk_instance *instance, const char *format, ...) PRINTFLIKE(2, 3);

/*
 * The application's callbacks may only run on its own threads. So each of the driver's threads
 * mutes itself, and from then on its reports and vk_error() say nothing.
 */
void rta_thread_mute(void);
bool rta_thread_is_mute(void);

/* Breaches of the specification whose meaning is plain, and which other drivers let pass. */
enum rta_mistake {
   RTA_MISTAKE_SIGNAL_OF_ZERO,
   RTA_MISTAKE_RENDER_AREA,
   RTA_MISTAKE_BLIT_REGION,
   RTA_MISTAKE_MAX_VERTEX,
   RTA_MISTAKE_NO_INDEX_DATA,
   RTA_MISTAKE_STRUCTURE_SIZE,
   RTA_MISTAKE_COUNT,
};

struct rta_device;

/* Warns of a mistake, the first time that a device meets it. */
void rta_forgive(struct rta_device *dev, enum rta_mistake mistake);

#endif
