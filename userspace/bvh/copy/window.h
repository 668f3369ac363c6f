/* SPDX-License-Identifier: MIT */

/* A copy reaches its blob through windows, so that contiguous memory and scattered pages are alike.
 */

#ifndef RTA_WINDOW_H
#define RTA_WINDOW_H

#include "copy.h"

/* A task's share of a structure, and the rest of an instance that starts in it. */
#define RTA_WINDOW_SIZE (RTA_COPY_TASK_SIZE + sizeof(struct rta_bvh_instance))

/* A range of a blob. All offsets count from the start of the blob. */
struct rta_window {
   uint8_t *blob;   /* NULL if the blob is scattered, and then the rest applies */
   uint64_t origin; /* the offset of the first page, which may start before the blob */
   uint8_t *pages[RTA_WINDOW_SIZE / RTA_PAGE_SIZE + 2];
};

/* For at most RTA_WINDOW_SIZE bytes within the blob. False if some are out of reach. */
RTA_INLINE bool
rta_window_open(struct rta_window *window, const struct rta_bvh_blob *blob, uint64_t offset,
                uint64_t size)
{
   window->blob = blob->data;
   if (blob->data)
      return true;

   const uint64_t lead = (blob->address + offset) % RTA_PAGE_SIZE;
   window->origin = offset - lead;
   return blob->map(blob->opaque, blob->address + window->origin,
                    rta_div_up(lead + size, RTA_PAGE_SIZE), window->pages);
}

/* The memory at an offset: size bytes, or as many of them as are contiguous. */
RTA_INLINE struct rta_span
rta_window_piece(const struct rta_window *window, uint64_t offset, uint64_t size)
{
   if (window->blob)
      return (struct rta_span){window->blob + offset, size};

   const uint64_t at = offset - window->origin;
   return (struct rta_span){window->pages[at / RTA_PAGE_SIZE] + at % RTA_PAGE_SIZE,
                            RTA_MIN(size, RTA_PAGE_SIZE - at % RTA_PAGE_SIZE)};
}

RTA_INLINE void
rta_window_read(const struct rta_window *window, uint64_t offset, void *dst, uint64_t size)
{
   for (uint64_t done = 0; done < size;) {
      const struct rta_span piece = rta_window_piece(window, offset + done, size - done);

      memcpy((uint8_t *)dst + done, piece.data, piece.size);
      done += piece.size;
   }
}

/* These two open a window of their own. */
RTA_INLINE bool
rta_blob_read(const struct rta_bvh_blob *blob, uint64_t offset, void *dst, uint64_t size)
{
   struct rta_window window;

   if (!rta_window_open(&window, blob, offset, size))
      return false;
   rta_window_read(&window, offset, dst, size);
   return true;
}

RTA_INLINE bool
rta_blob_write(const struct rta_bvh_blob *blob, uint64_t offset, const void *src, uint64_t size)
{
   struct rta_window window;

   if (!rta_window_open(&window, blob, offset, size))
      return false;
   for (uint64_t done = 0; done < size;) {
      const struct rta_span piece = rta_window_piece(&window, offset + done, size - done);

      memcpy(piece.data, (const uint8_t *)src + done, piece.size);
      done += piece.size;
   }
   return true;
}

#endif
