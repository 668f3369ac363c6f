/* SPDX-License-Identifier: MIT */

/* GEM buffers: creation, mapping, sharing and binding. */

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "vk_device.h"
#include "vk_log.h"

#include "pci.h"

/* The kernel gives a file one handle for a buffer, however often it is imported. */
struct bo {
   struct rta_kmd_bo base;
   uint32_t handle;
   uint32_t references;
   struct list_head link; /* in rta_pci_client::shared, if it is shareable or imported */
   void *map;
};

static struct bo *
bo_of(struct rta_kmd_bo *base)
{
   return container_of(base, struct bo, base);
}

VkResult
rta_pci_bo_create(struct rta_kmd_client *base, uint64_t size, enum rta_heap heap, uint32_t flags,
                  struct rta_kmd_bo **out)
{
   struct rta_pci_client *client = rta_pci_client(base);
   struct drm_rtaccel_bo_create args = {
      .size = size,
      .heap = heap == RTA_HEAP_VRAM ? DRM_RTACCEL_HEAP_VRAM : DRM_RTACCEL_HEAP_SYSTEM,
      .flags = flags & RTA_BO_SHAREABLE ? DRM_RTACCEL_BO_SHAREABLE : 0,
   };
   struct bo *bo = malloc(sizeof(*bo));

   if (!bo)
      return VK_ERROR_OUT_OF_HOST_MEMORY;
   if (drmIoctl(client->fd, DRM_IOCTL_RTACCEL_BO_CREATE, &args)) {
      const VkResult result = rta_pci_error(base, "create a buffer", VK_ERROR_OUT_OF_DEVICE_MEMORY);
      free(bo);
      return result;
   }

   *bo = (struct bo){.base = {base, args.size, heap}, .handle = args.handle, .references = 1};
   if (flags & RTA_BO_SHAREABLE) {
      simple_mtx_lock(&client->lock);
      list_add(&bo->link, &client->shared);
      simple_mtx_unlock(&client->lock);
   }
   *out = &bo->base;
   return VK_SUCCESS;
}

void
rta_pci_bo_destroy(struct rta_kmd_bo *base)
{
   struct rta_pci_client *client = rta_pci_client(base->client);
   struct bo *bo = bo_of(base);

   /* Close under the lock, or an import could be given the handle that is about to go. */
   simple_mtx_lock(&client->lock);
   const bool last = --bo->references == 0;
   if (last) {
      if (list_is_linked(&bo->link))
         list_del(&bo->link);
      drmCloseBufferHandle(client->fd, bo->handle);
   }
   simple_mtx_unlock(&client->lock);

   if (last) {
      if (bo->map)
         munmap(bo->map, base->size);
      free(bo);
   }
}

static VkResult
map_locked(struct rta_pci_client *client, struct bo *bo)
{
   struct drm_rtaccel_bo_info info = {.handle = bo->handle};
   void *map = MAP_FAILED;

   if (drmIoctl(client->fd, DRM_IOCTL_RTACCEL_BO_INFO, &info) == 0)
      map = mmap(NULL, bo->base.size, PROT_READ | PROT_WRITE, MAP_SHARED, client->fd,
                 (off_t)info.mmap_offset);
   if (map == MAP_FAILED)
      return vk_errorf(client->base.device, VK_ERROR_MEMORY_MAP_FAILED, "cannot map a buffer: %s",
                       strerror(errno));
   bo->map = map;
   return VK_SUCCESS;
}

VkResult
rta_pci_bo_map(struct rta_kmd_bo *base, void **map)
{
   struct rta_pci_client *client = rta_pci_client(base->client);
   struct bo *bo = bo_of(base);

   simple_mtx_lock(&client->lock);
   const VkResult result = bo->map ? VK_SUCCESS : map_locked(client, bo);
   *map = bo->map;
   simple_mtx_unlock(&client->lock);
   return result;
}

VkResult
rta_pci_bo_export(struct rta_kmd_bo *base, int *fd)
{
   if (drmPrimeHandleToFD(rta_pci_client(base->client)->fd, bo_of(base)->handle,
                          DRM_CLOEXEC | DRM_RDWR, fd))
      return rta_pci_error(base->client, "export a buffer", VK_ERROR_OUT_OF_HOST_MEMORY);
   return VK_SUCCESS;
}

static VkResult
import_locked(struct rta_pci_client *client, int fd, struct rta_kmd_bo **out)
{
   struct drm_rtaccel_bo_info info = {0};

   if (drmPrimeFDToHandle(client->fd, fd, &info.handle))
      return vk_errorf(client->base.device, VK_ERROR_INVALID_EXTERNAL_HANDLE,
                       "cannot import a dma-buf: %s", strerror(errno));

   list_for_each_entry(struct bo, known, &client->shared, link) {
      if (known->handle == info.handle) {
         known->references++;
         *out = &known->base;
         return VK_SUCCESS;
      }
   }

   struct bo *bo = malloc(sizeof(*bo));
   if (!bo || drmIoctl(client->fd, DRM_IOCTL_RTACCEL_BO_INFO, &info)) {
      const VkResult result =
         rta_pci_error(&client->base, "import a dma-buf", VK_ERROR_OUT_OF_HOST_MEMORY);
      drmCloseBufferHandle(client->fd, info.handle);
      free(bo);
      return result;
   }

   const enum rta_heap heap = info.heap == DRM_RTACCEL_HEAP_VRAM ? RTA_HEAP_VRAM : RTA_HEAP_SYSTEM;
   *bo =
      (struct bo){.base = {&client->base, info.size, heap}, .handle = info.handle, .references = 1};
   list_add(&bo->link, &client->shared);
   *out = &bo->base;
   return VK_SUCCESS;
}

VkResult
rta_pci_bo_import(struct rta_kmd_client *base, int fd, struct rta_kmd_bo **out)
{
   struct rta_pci_client *client = rta_pci_client(base);

   simple_mtx_lock(&client->lock);
   const VkResult result = import_locked(client, fd, out);
   simple_mtx_unlock(&client->lock);
   return result;
}

static VkResult
pinning_error(const struct rta_kmd_bo *bo)
{
   if (errno != EFAULT && errno != EOPNOTSUPP)
      return rta_pci_error(bo->client, "pin host memory", VK_ERROR_OUT_OF_DEVICE_MEMORY);

   return vk_errorf(bo->client->device, VK_ERROR_INVALID_EXTERNAL_HANDLE,
                    "cannot import host memory: the kernel does not pin %sdevice memory, or pages "
                    "past the end of a file",
                    bo->read_only ? "" : "a writable shared mapping of a file on disk, ");
}

VkResult
rta_pci_bo_import_host(const struct rta_kmd_bo *description, struct rta_kmd_bo **out)
{
   struct drm_rtaccel_bo_userptr args = {
      .pointer = (uintptr_t)description->host,
      .size = description->size,
      .flags = description->read_only ? DRM_RTACCEL_BO_READ_ONLY : 0,
   };
   struct bo *bo = malloc(sizeof(*bo));

   if (!bo)
      return VK_ERROR_OUT_OF_HOST_MEMORY;
   if (drmIoctl(rta_pci_client(description->client)->fd, DRM_IOCTL_RTACCEL_BO_USERPTR, &args)) {
      const VkResult result = pinning_error(description);
      free(bo);
      return result;
   }

   *bo = (struct bo){.base = *description, .handle = args.handle, .references = 1};
   *out = &bo->base;
   return VK_SUCCESS;
}

VkResult
rta_pci_bind(struct rta_kmd_client *client, uint64_t address, uint64_t size, struct rta_kmd_bo *bo,
             uint64_t offset, uint32_t flags)
{
   struct drm_rtaccel_bind_op op = {.address = address, .size = size};
   struct drm_rtaccel_vm_bind args = {.ops = {(uintptr_t)&op, 1, sizeof(op)}};

   if (bo) {
      op.handle = bo_of(bo)->handle;
      op.offset = offset;
      op.flags = flags & RTA_BIND_READ_ONLY ? DRM_RTACCEL_BIND_READ_ONLY : 0;
   }
   if (drmIoctl(rta_pci_client(client)->fd, DRM_IOCTL_RTACCEL_VM_BIND, &args))
      return rta_pci_error(client, "bind a buffer", VK_ERROR_OUT_OF_DEVICE_MEMORY);
   return VK_SUCCESS;
}
