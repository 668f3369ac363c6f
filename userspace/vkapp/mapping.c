/* SPDX-License-Identifier: MIT */

#include "mapping.h"

#include <assert.h>
#include <errno.h>
#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "fatal.h"
#include "util.h"

static struct {
   uint8_t *start;
   size_t span;
   atomic_bool lost;
   struct sigaction previous;
} guarded;

static void *
map_zeroes(void *place, size_t span)
{
   return mmap(place, span, PROT_READ | PROT_WRITE,
               MAP_PRIVATE | MAP_ANONYMOUS | (place ? MAP_FIXED | MAP_NORESERVE : 0), -1, 0);
}

static void
on_bus_error(int number, siginfo_t *info, void *context)
{
   const int saved_errno = errno;
   const bool ours =
      info->si_code > 0 && (uintptr_t)info->si_addr - (uintptr_t)guarded.start < guarded.span;

   if (ours && map_zeroes(guarded.start, guarded.span) != MAP_FAILED) {
      guarded.lost = true;
   } else {
      sigaction(SIGBUS, &guarded.previous, NULL);
      raise(SIGBUS);
   }
   errno = saved_errno;
}

static size_t
page_size(void)
{
   return (size_t)sysconf(_SC_PAGESIZE);
}

bool
rta_mapping_of_file(struct rta_mapping *mapping, int fd, size_t size, bool writable)
{
   const struct sigaction action = {.sa_sigaction = on_bus_error, .sa_flags = SA_SIGINFO};
   const size_t span = rta_round_up(size, page_size());

   /* To pin a private mapping, the kernel would copy every page. */
   void *data = mmap(NULL, span, PROT_READ | (writable ? PROT_WRITE : 0),
                     MAP_SHARED | (writable ? 0 : MAP_POPULATE), fd, 0);
   if (data == MAP_FAILED)
      return false;

   /* This asks for large pages in the page cache, which later runs then map much sooner. */
   if (writable)
      madvise(data, span, MADV_HUGEPAGE);

   assert(!guarded.start);
   guarded.start = data;
   guarded.span = span;
   guarded.lost = false;
   sigaction(SIGBUS, &action, &guarded.previous);
   *mapping = (struct rta_mapping){{data, size}, span, fd};
   return true;
}

struct rta_mapping
rta_mapping_of_memory(size_t size)
{
   const size_t span = rta_round_up(size, page_size());
   void *data = map_zeroes(NULL, span);

   if (data == MAP_FAILED)
      rta_fatal("out of memory");
   return (struct rta_mapping){{data, size}, span, -1};
}

void
rta_mapping_make_private(const struct rta_mapping *mapping, size_t offset, size_t size)
{
   const size_t first = offset / page_size() * page_size();

   if (mapping->fd >= 0 && size &&
       mmap(mapping->bytes.data + first, offset + size - first, PROT_READ | PROT_WRITE,
            MAP_PRIVATE | MAP_FIXED, mapping->fd, (off_t)first) == MAP_FAILED)
      rta_fatal("cannot map a file: %s", strerror(errno));
}

bool
rta_mapping_close(struct rta_mapping *mapping)
{
   munmap(mapping->bytes.data, mapping->span);
   if (mapping->fd < 0)
      return true;

   sigaction(SIGBUS, &guarded.previous, NULL);
   guarded.start = NULL;
   return !guarded.lost;
}
