/* SPDX-License-Identifier: MIT */

/* lib3mf, for C. */

#ifndef RTA_SCENE_READ_LIB3MF_H
#define RTA_SCENE_READ_LIB3MF_H

#include "import.h"

/* Places the items of the package's build. Failure is fatal. */
void rta_lib3mf_read(struct rta_import *import, uint8_t *data, size_t size);

#endif
