/* SPDX-License-Identifier: MIT */

#ifndef RTA_SCENE_TRUNCATION_H
#define RTA_SCENE_TRUNCATION_H

#include <stdbool.h>

#include "vkapp/file.h"

/*
 * assimp reads a PLY or text STL file that ends too early as some other model. This finds
 * those; it is false for every other format.
 */
bool rta_asset_is_truncated(struct rta_bytes file);

#endif
