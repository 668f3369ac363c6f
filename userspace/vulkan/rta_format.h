/* SPDX-License-Identifier: MIT */

#ifndef RTA_FORMAT_H
#define RTA_FORMAT_H

#include "rta_private.h"
#include "rtaccel/image.h"

#define RTA_SAMPLE_COUNTS (VK_SAMPLE_COUNT_1_BIT | VK_SAMPLE_COUNT_4_BIT)

/* The card's description of a format. Its size is 0 if the card cannot read the format. */
struct rta_format rta_format_from_vk(VkFormat format);

/* Of a combined format, the depth or the stencil plane's. With both aspects, it is the depth. */
struct rta_format rta_aspect_format(VkFormat format, VkImageAspectFlags aspects);

/* For a vertex attribute. A scaled format is described by its integers. */
struct rta_format rta_vertex_format_from_vk(VkFormat format);
bool rta_format_is_scaled(VkFormat format);

/* The same for both tilings, since there is only one layout. */
VkFormatFeatureFlags2 rta_image_features(VkFormat format);

#endif
