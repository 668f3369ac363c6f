/* SPDX-License-Identifier: MIT */

/*
 * Preloaded by cache.sh, to make things happen at a known point of a program's run. $AT_MMAP,
 * $AT_SUBMIT and $AT_FSYNC are shell commands to run once: after a file is mapped to be read,
 * before a submission, and before a new file is synchronized. With $REFUSE_IMPORTS, no memory is
 * imported. With $LOG_OPENS, each file that is opened is named.
 */

#include <dlfcn.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include <vulkan/vulkan_core.h>

#define NEXT(function) ((__typeof__(function) *)dlsym(RTLD_NEXT, #function))

static void
run_once(const char *variable)
{
   char *command = getenv(variable);

   if (!command)
      return;
   command = strdup(command);
   unsetenv(variable);
   unsetenv("LD_PRELOAD");
   if (!command || system(command)) /* NOLINT(cert-env33-c): running it is the point. */
      abort();
   free(command);
}

void *
mmap64(void *address, size_t size, int protection, int flags, int fd, off64_t offset)
{
   void *memory = NEXT(mmap64)(address, size, protection, flags, fd, offset);

   if (protection == PROT_READ && flags == (MAP_SHARED | MAP_POPULATE))
      run_once("AT_MMAP");
   return memory;
}

int
open64(const char *path, int flags, ...)
{
   const bool creates = flags & O_CREAT || (flags & O_TMPFILE) == O_TMPFILE;
   va_list arguments;

   va_start(arguments, flags);
   const mode_t mode = creates ? va_arg(arguments, mode_t) : 0;
   va_end(arguments);
   if (getenv("LOG_OPENS"))
      printf("opening %s\n", path);
   return NEXT(open64)(path, flags, mode);
}

int
fsync(int fd)
{
   run_once("AT_FSYNC");
   return NEXT(fsync)(fd);
}

VkResult
vkQueueSubmit2(VkQueue queue, uint32_t submitCount, const VkSubmitInfo2 *pSubmits, VkFence fence)
{
   run_once("AT_SUBMIT");
   return NEXT(vkQueueSubmit2)(queue, submitCount, pSubmits, fence);
}

VkResult
vkAllocateMemory(VkDevice device, const VkMemoryAllocateInfo *pAllocateInfo,
                 const VkAllocationCallbacks *pAllocator, VkDeviceMemory *pMemory)
{
   for (const VkBaseInStructure *next = pAllocateInfo->pNext; next; next = next->pNext) {
      if (next->sType == VK_STRUCTURE_TYPE_IMPORT_MEMORY_HOST_POINTER_INFO_EXT &&
          getenv("REFUSE_IMPORTS"))
         return VK_ERROR_INVALID_EXTERNAL_HANDLE;
   }
   return NEXT(vkAllocateMemory)(device, pAllocateInfo, pAllocator, pMemory);
}
