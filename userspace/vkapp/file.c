/* SPDX-License-Identifier: MIT */

#include "file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fatal.h"

static const char *
read_all(int fd, struct rta_bytes *bytes)
{
   struct stat status;

   if (fstat(fd, &status))
      return strerror(errno);
   if (!S_ISREG(status.st_mode))
      return S_ISDIR(status.st_mode) ? strerror(EISDIR) : "not a regular file";

   size_t size = (size_t)status.st_size, done = 0;
   uint8_t *data = malloc(size + 1);
   if (!data)
      return strerror(ENOMEM);
   while (done < size) {
      ssize_t count = read(fd, data + done, size - done);

      if (count <= 0) {
         const char *reason = count ? strerror(errno) : "the file shrank while it was read";

         free(data);
         return reason;
      }
      done += (size_t)count;
   }
   *bytes = (struct rta_bytes){data, size};
   return NULL;
}

const char *
rta_file_try_read(const char *path, struct rta_bytes *bytes)
{
   /* Without O_NONBLOCK, opening a pipe would wait for a writer. */
   int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);

   *bytes = (struct rta_bytes){0};
   if (fd < 0)
      return strerror(errno);

   const char *reason = read_all(fd, bytes);
   close(fd);
   return reason;
}

struct rta_bytes
rta_file_read(const char *path)
{
   struct rta_bytes bytes;
   const char *reason = rta_file_try_read(path, &bytes);

   if (reason)
      rta_fatal("%s: %s", path, reason);
   if (!bytes.size)
      rta_fatal("%s: the file is empty", path);
   return bytes;
}

void
rta_file_refuse_overwrite(const char *input, const char *output)
{
   struct stat a, b;

   if (!stat(input, &a) && !stat(output, &b) && a.st_dev == b.st_dev && a.st_ino == b.st_ino)
      rta_fatal("%s: the output would replace the input", output);
}
