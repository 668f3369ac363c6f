/* SPDX-License-Identifier: MIT */

/* The one place where a model's files are read: it notes them, and undoes byte-order marks. */

#ifndef RTA_SCENE_ASSET_IO_H
#define RTA_SCENE_ASSET_IO_H

#include "asset.h"

struct aiFileIO;

/* Makes assimp's file callbacks, which add every file that is asked for to the sources. */
void rta_asset_io_init(struct aiFileIO *io, struct rta_sources *sources);

#endif
