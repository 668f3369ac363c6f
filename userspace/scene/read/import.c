/* SPDX-License-Identifier: MIT */

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "vkapp/fatal.h"
#include "readers.h"

void
rta_import_fail(const struct rta_import *import, const char *format, ...)
{
   char cause[1024];
   va_list args;

   va_start(args, format);
   vsnprintf(cause, sizeof(cause), format, args);
   va_end(args);
   rta_fatal("%s: cannot read the model: %s", import->path, cause);
}

static uint32_t
colour_byte(double value)
{
   return value > 0 ? (uint32_t)(fmin(value, 1) * 255 + 0.5) : 0;
}

uint32_t
rta_import_material(const double colour[3])
{
   /* Black usually stands under a texture, and textures are not drawn. */
   if (!(colour[0] + colour[1] + colour[2] > 0))
      return RTA_PLAIN_MATERIAL;
   return RTA_MATERIAL(colour_byte(colour[0]), colour_byte(colour[1]), colour_byte(colour[2]), 0);
}

char *
rta_import_path(const struct rta_import *import, const char *name)
{
   const int directory = name[0] == '/' ? 0 : (int)(basename(import->path) - import->path);
   char *path = rta_format("%.*s%s", directory, import->path, name);

   for (char *c = path + directory; (c = strchr(c, '\\'));)
      *c = '/';
   return path;
}

void *
rta_grow(void *array, size_t count, size_t size)
{
   return count & (count - 1) ? array : rta_resize(array, count ? 2 * count : 1, size);
}
