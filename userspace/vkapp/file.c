/* SPDX-License-Identifier: MIT */

#include "file.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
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

/* Returns 0 or an errno value. */
static int
write_and_close(int fd, const uint8_t *data, size_t size)
{
   int error = 0;

   while (size && !error) {
      ssize_t count = write(fd, data, size);

      if (count < 0) {
         error = errno;
      } else {
         data += count;
         size -= (size_t)count;
      }
   }
   /* Devices and pipes have nothing to synchronize. */
   if (!error && fsync(fd) && errno != EINVAL)
      error = errno;
   if (close(fd) && !error)
      error = errno;
   return error;
}

static mode_t
default_mode(void)
{
   mode_t mask = umask(0);

   umask(mask);
   return 0666 & ~mask;
}

static int
replace_file(const char *path, mode_t mode, const void *data, size_t size)
{
   int directory_length = (int)(basename(path) - path);
   char *temporary = rta_format("%.*s.rtaccel-XXXXXX", directory_length, path);
   int fd = mkostemp(temporary, O_CLOEXEC);
   int error = fd < 0 ? errno : 0;

   if (fd >= 0) {
      /* Some file systems have no modes, and the file is as good there. */
      (void)fchmod(fd, mode);
      error = write_and_close(fd, data, size);
      if (!error && rename(temporary, path))
         error = errno;
      if (error)
         unlink(temporary);
   }
   free(temporary);
   return error;
}

const char *
rta_file_try_write(const char *path, const void *data, size_t size)
{
   struct stat status;
   bool exists = !stat(path, &status);
   int error;

   /* Past a limit on file size, write() is to fail, so that the temporary file is removed. */
   signal(SIGXFSZ, SIG_IGN);

   if (exists && !S_ISREG(status.st_mode)) {
      int fd = open(path, O_WRONLY | O_CLOEXEC);

      error = fd < 0 ? errno : write_and_close(fd, data, size);
   } else {
      /* A symbolic link stays, and its target is replaced. */
      char *target = realpath(path, NULL);

      error = replace_file(target ? target : path, exists ? status.st_mode & 0777 : default_mode(),
                           data, size);
      free(target);
   }
   return error ? strerror(error) : NULL;
}

void
rta_file_write(const char *path, const void *data, size_t size)
{
   const char *reason = rta_file_try_write(path, data, size);

   if (reason)
      rta_fatal("%s: %s", path, reason);
}

void
rta_file_refuse_overwrite(const char *input, const char *output)
{
   struct stat a, b;

   if (!stat(input, &a) && !stat(output, &b) && a.st_dev == b.st_dev && a.st_ino == b.st_ino)
      rta_fatal("%s: the output would replace the input", output);
}
