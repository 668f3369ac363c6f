/* SPDX-License-Identifier: MIT */

#ifndef RTA_FORMAT_H
#define RTA_FORMAT_H

#include "rta_private.h"
#include "rtaccel/image.h"

/* The card's description of a format. Its size is 0 if the card cannot read the format. */
struct rta_format rta_format_from_vk(VkFormat format);

/* The same for both tilings, since there is only one layout. */
VkFormatFeatureFlags2 rta_image_features(VkFormat format);

#endif
