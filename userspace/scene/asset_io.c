/* SPDX-License-Identifier: MIT */

#include "asset_io.h"

#include <iconv.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include <assimp/cfileio.h>

#include "vkapp/fatal.h"
#include "vkapp/file.h"

struct memory_file {
   struct aiFile base;
   struct rta_bytes bytes;
   size_t position;
};

/* UTF-32 is first, because its little-endian mark starts with that of UTF-16. */
static const struct {
   const char *mark;
   size_t size;
   const char *encoding;
} byte_order_marks[] = {
   {"\xff\xfe\0\0", 4, "UTF-32LE"}, {"\0\0\xfe\xff", 4, "UTF-32BE"}, {"\xff\xfe", 2, "UTF-16LE"},
   {"\xfe\xff", 2, "UTF-16BE"},     {"\xef\xbb\xbf", 3, "UTF-8"},
};

/* Leaves the bytes alone unless they are text in this encoding. */
static bool
decode(struct rta_bytes *bytes, size_t mark_size, const char *encoding)
{
   iconv_t converter = iconv_open("UTF-8", encoding);
   size_t in_left = bytes->size - mark_size, out_left = 2 * in_left;
   char *text = rta_alloc(out_left, 1), *in = (char *)bytes->data + mark_size, *out = text;
   bool decoded = false;

   if ((intptr_t)converter != -1) {
      decoded = iconv(converter, &in, &in_left, &out, &out_left) != (size_t)-1 &&
                !memchr(text, '\0', (size_t)(out - text));
      iconv_close(converter);
   }
   if (!decoded) {
      free(text);
      return false;
   }
   free(bytes->data);
   *bytes = (struct rta_bytes){(uint8_t *)text, (size_t)(out - text)};
   return true;
}

/* A glTF buffer is raw numbers, and so may start with anything. */
static void
decode_text(const char *path, struct rta_bytes *bytes)
{
   const char *extension = strrchr(path, '.');

   if (extension && !strcasecmp(extension, ".bin"))
      return;
   for (size_t i = 0; i < RTA_COUNT(byte_order_marks); i++) {
      size_t size = byte_order_marks[i].size;

      if (bytes->size >= size && !memcmp(bytes->data, byte_order_marks[i].mark, size) &&
          decode(bytes, size, byte_order_marks[i].encoding))
         return;
   }
}

/* As with fread(), a partial item is copied but not counted. */
static size_t
file_read(struct aiFile *base, char *buffer, size_t size, size_t count)
{
   struct memory_file *file = (struct memory_file *)base;
   size_t length = file->bytes.size - file->position;

   if (!size)
      return 0;
   if (length / size >= count)
      length = size * count;
   if (length)
      memcpy(buffer, file->bytes.data + file->position, length);
   file->position += length;
   return length / size;
}

static size_t
file_tell(struct aiFile *base)
{
   return ((struct memory_file *)base)->position;
}

static size_t
file_size(struct aiFile *base)
{
   return ((struct memory_file *)base)->bytes.size;
}

static enum aiReturn
file_seek(struct aiFile *base, size_t offset, enum aiOrigin origin)
{
   struct memory_file *file = (struct memory_file *)base;

   /* Offsets that go back arrive wrapped around. */
   if (origin != aiOrigin_SET)
      offset += origin == aiOrigin_CUR ? file->position : file->bytes.size;
   if (offset > file->bytes.size)
      return aiReturn_FAILURE;
   file->position = offset;
   return aiReturn_SUCCESS;
}

static struct aiFile *
file_open(struct aiFileIO *io, const char *path, const char *mode)
{
   struct rta_bytes bytes;

   if (mode[0] != 'r' || rta_sources_read((struct rta_sources *)(void *)io->UserData, path, &bytes))
      return NULL;
   decode_text(path, &bytes);

   struct memory_file *file = rta_alloc(1, sizeof(*file));
   file->base = (struct aiFile){
      .ReadProc = file_read,
      .TellProc = file_tell,
      .FileSizeProc = file_size,
      .SeekProc = file_seek,
   };
   file->bytes = bytes;
   return &file->base;
}

static void
file_close(struct aiFileIO *io, struct aiFile *base)
{
   free(((struct memory_file *)base)->bytes.data);
   free(base);
}

void
rta_asset_io_init(struct aiFileIO *io, struct rta_sources *sources)
{
   *io = (struct aiFileIO){file_open, file_close, (aiUserData)sources};
}
