/* SPDX-License-Identifier: MIT */

/*
 * A new file has no name until it is complete, so a process that is killed leaves nothing behind.
 * It does need a temporary name for the moment before it replaces another, and throughout on a file
 * system without O_TMPFILE. Later runs remove such files once they are too old to be in use.
 */

#include "new_file.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "fatal.h"

#define TEMPORARY_PREFIX  ".rtaccel-"
#define ABANDONED_SECONDS 600

static char *
beside(const char *path, const char *name)
{
   return rta_format("%.*s%s", (int)(basename(path) - path), path, name);
}

void
rta_remove_temporaries_beside(const char *path)
{
   char *name = beside(path, ".");
   DIR *directory = opendir(name);

   free(name);
   if (!directory)
      return;

   const int fd = dirfd(directory);
   for (const struct dirent *entry; fd >= 0 && (entry = readdir(directory));) {
      struct stat status;

      if (!fnmatch(TEMPORARY_PREFIX "??????", entry->d_name, 0) &&
          !fstatat(fd, entry->d_name, &status, AT_SYMLINK_NOFOLLOW) && S_ISREG(status.st_mode) &&
          status.st_uid == geteuid() && time(NULL) - status.st_mtime > ABANDONED_SECONDS)
         unlinkat(fd, entry->d_name, 0);
   }
   closedir(directory);
}

static mode_t
default_mode(void)
{
   mode_t mask = umask(0);

   umask(mask);
   return 0666 & ~mask;
}

static int
open_temporary(struct rta_new_file *file)
{
   char *directory = beside(file->target, ".");

   /* Without /proc, the file could not be given a name later. */
   int fd =
      access("/proc/self/fd", F_OK) ? -1 : open(directory, O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);

   free(directory);
   if (fd >= 0)
      return fd;

   file->temporary = beside(file->target, TEMPORARY_PREFIX "XXXXXX");
   return mkostemp(file->temporary, O_CLOEXEC);
}

/* This and the following return 0 or an errno value. */
static int
open_new(struct rta_new_file *file, const char *path)
{
   struct stat status;
   bool exists = !stat(path, &status);

   /* Past a limit on file size, writing is to fail, so that there is a message. */
   signal(SIGXFSZ, SIG_IGN);

   *file = (struct rta_new_file){0};
   if (exists && !S_ISREG(status.st_mode)) {
      file->fd = open(path, O_WRONLY | O_CLOEXEC);
      return file->fd < 0 ? errno : 0;
   }

   /* A symbolic link stays, and its target is replaced. */
   file->target = realpath(path, NULL);
   if (!file->target)
      file->target = rta_format("%s", path);
   rta_remove_temporaries_beside(file->target);

   file->fd = open_temporary(file);
   if (file->fd < 0) {
      const int error = errno;

      free(file->temporary);
      free(file->target);
      return error;
   }

   /* Some file systems have no modes, and the file is as good there. */
   (void)fchmod(file->fd, exists ? status.st_mode & 0777 : default_mode());
   return 0;
}

static int
write_all(int fd, const uint8_t *data, size_t size)
{
   while (size) {
      ssize_t count = write(fd, data, size);

      if (count < 0)
         return errno;
      data += count;
      size -= (size_t)count;
   }
   return 0;
}

/* A link cannot replace a file, so this takes a temporary name, to rename from. */
static int
give_name(struct rta_new_file *file)
{
   char *source = rta_format("/proc/self/fd/%d", file->fd);
   int error = EEXIST;

   for (unsigned number = (unsigned)getpid(); error == EEXIST; number++) {
      char name[sizeof(TEMPORARY_PREFIX "XXXXXX")];

      snprintf(name, sizeof(name), TEMPORARY_PREFIX "%06x", number & 0xffffff);
      char *path = beside(file->target, name);
      error = linkat(AT_FDCWD, source, AT_FDCWD, path, AT_SYMLINK_FOLLOW) ? errno : 0;
      if (error)
         free(path);
      else
         file->temporary = path;
   }
   free(source);
   return error;
}

/* Puts the file in its place, unless there has been an error, and frees the rest. */
static const char *
finish(struct rta_new_file *file, int error)
{
   /* Devices and pipes have nothing to synchronize. */
   if (!error && fsync(file->fd) && errno != EINVAL)
      error = errno;
   if (!error && file->target && !file->temporary)
      error = give_name(file);
   if (close(file->fd) && !error)
      error = errno;
   if (!error && file->target && rename(file->temporary, file->target))
      error = errno;
   if (error && file->temporary)
      unlink(file->temporary);
   free(file->temporary);
   free(file->target);
   return error ? strerror(error) : NULL;
}

const char *
rta_new_file_begin(struct rta_new_file *file, const char *path, size_t size)
{
   int error = open_new(file, path);

   if (error)
      return strerror(error);

   /* Through a mapping, a full disk would give no error, so the room is reserved first. */
   if (!file->target || fallocate(file->fd, 0, 0, (off_t)size) ||
       !rta_mapping_of_file(&file->mapping, file->fd, size, true))
      file->mapping = rta_mapping_of_memory(size);
   return NULL;
}

const char *
rta_new_file_commit(struct rta_new_file *file)
{
   const struct rta_bytes bytes = file->mapping.bytes;
   int error = file->mapping.fd < 0 ? write_all(file->fd, bytes.data, bytes.size) : 0;

   if (!rta_mapping_close(&file->mapping))
      error = EIO;
   return finish(file, error);
}

void
rta_file_write(const char *path, const void *data, size_t size)
{
   struct rta_new_file file;
   int error = open_new(&file, path);
   const char *reason = error ? strerror(error) : finish(&file, write_all(file.fd, data, size));

   if (reason)
      rta_fatal("%s: %s", path, reason);
}
