/* SPDX-License-Identifier: MIT */

#ifndef RTA_SCENE_TRUNCATION_H
#define RTA_SCENE_TRUNCATION_H

#include <stdbool.h>

#include "common/file.h"

/*
 * assimp reads a PLY or text STL file that ends too early as some other model. This finds
 * those; it is false for every other format.
 */
bool rta_model_is_truncated(struct rta_bytes file);

#endif
