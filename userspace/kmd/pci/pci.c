/* SPDX-License-Identifier: MIT */

/* The pci back end's cards and clients. */

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "rtaccel/mmu.h"

#include "util/log.h"
#include "vk_device.h"
#include "vk_drm_syncobj.h"
#include "vk_log.h"

#include "pci.h"

#define DRIVER_NAME  "rtaccel"
#define DRIVER_MAJOR 1

/* The minor version that brought DRM_IOCTL_RTACCEL_BO_USERPTR. */
#define USERPTR_MINOR 1

static_assert((int)DRM_RTACCEL_FAULT_TIMEOUT == (int)RTA_FAULT_ABORTED,
              "the kernel numbers its causes as the card does");

VkResult
rta_pci_error(struct rta_kmd_client *client, const char *what, VkResult no_memory)
{
   const int error = errno;
   VkResult result = VK_ERROR_UNKNOWN;

   if (error == ENOMEM || error == ENOSPC)
      result = no_memory;
   else if (error == EMFILE || error == ENFILE)
      result = VK_ERROR_TOO_MANY_OBJECTS;
   else if (error == ENODEV || error == ECANCELED)
      result = VK_ERROR_DEVICE_LOST;
   return vk_errorf(client->device, result, "cannot %s: %s", what, strerror(error));
}

/*
 * Mesa asserts that a syncobj can be destroyed, which fails once the card is unplugged; closing the
 * file frees it then. Mesa knows its sync type by that very function, so the linker steps in.
 */
int rta_real_syncobj_destroy(int fd, uint32_t handle) __asm__("__real_drmSyncobjDestroy");
int rta_syncobj_destroy(int fd, uint32_t handle) __asm__("__wrap_drmSyncobjDestroy");

int
rta_syncobj_destroy(int fd, uint32_t handle)
{
   const int result = rta_real_syncobj_destroy(fd, handle);

   return result && errno == ENODEV ? 0 : result;
}

static bool
query(int fd, enum drm_rtaccel_query_type type, void *answer, uint32_t size)
{
   struct drm_rtaccel_query args = {.type = type, .size = size, .pointer = (uintptr_t)answer};

   return drmIoctl(fd, DRM_IOCTL_RTACCEL_QUERY, &args) == 0;
}

static struct drm_rtaccel_fault_info
query_fault(int fd)
{
   struct drm_rtaccel_fault_info info = {0};

   if (!query(fd, DRM_RTACCEL_QUERY_FAULT, &info, sizeof(info)))
      info.cause = DRM_RTACCEL_FAULT_CARD;
   return info;
}

/* The card's own file has no memory and no jobs, so it is lost only if the card is. */
static bool
is_dead(const struct rta_pci_card *card)
{
   return query_fault(card->fd).cause != DRM_RTACCEL_FAULT_NONE;
}

static void
close_card(struct rta_kmd_card *base)
{
   struct rta_pci_card *card = rta_pci_card(base);

   close(card->fd);
   free(card->path);
   free(card);
}

static uint64_t
heap_free(struct rta_kmd_card *card, enum rta_heap heap)
{
   struct drm_rtaccel_heap_info heaps = {0};

   if (!query(rta_pci_card(card)->fd, DRM_RTACCEL_QUERY_HEAPS, &heaps, sizeof(heaps)))
      return 0;

   const uint64_t used = heap == RTA_HEAP_VRAM ? heaps.vram_used : heaps.system_used;
   return card->heap_size[heap] - MIN2(used, card->heap_size[heap]);
}

static VkResult
client_create(struct rta_kmd_card *card, struct vk_device *device, struct rta_kmd_client **out)
{
   if (is_dead(rta_pci_card(card))) {
      mesa_loge("rtaccel: the card at %s has failed or is gone", rta_pci_card(card)->path);
      return VK_ERROR_DEVICE_LOST;
   }

   struct rta_pci_client *client = calloc(1, sizeof(*client));
   if (!client)
      return VK_ERROR_OUT_OF_HOST_MEMORY;

   client->fd = open(rta_pci_card(card)->path, O_RDWR | O_CLOEXEC);
   if (client->fd < 0) {
      mesa_loge("rtaccel: cannot open %s: %s", rta_pci_card(card)->path, strerror(errno));
      free(client);
      return VK_ERROR_INITIALIZATION_FAILED;
   }

   client->base = (struct rta_kmd_client){.card = card, .device = device};
   simple_mtx_init(&client->lock, mtx_plain);
   list_inithead(&client->shared);
   vk_device_set_drm_fd(device, client->fd);
   *out = &client->base;
   return VK_SUCCESS;
}

static void
client_destroy(struct rta_kmd_client *base)
{
   struct rta_pci_client *client = rta_pci_client(base);

   simple_mtx_destroy(&client->lock);
   close(client->fd);
   free(client);
}

static bool
client_lost(struct rta_kmd_client *client, struct rta_kmd_fault *fault)
{
   const struct drm_rtaccel_fault_info info = query_fault(rta_pci_client(client)->fd);

   if (info.cause == DRM_RTACCEL_FAULT_NONE)
      return false;

   *fault = (struct rta_kmd_fault){
      .cause = info.cause < DRM_RTACCEL_FAULT_CARD ? (enum rta_fault)info.cause : RTA_FAULT_NONE,
      .address = info.address,
      .packet = info.packet,
   };
   return true;
}

static VkResult
read_clock(struct rta_kmd_client *client, uint64_t *ns)
{
   struct drm_rtaccel_clock_info clock = {0};

   if (!query(rta_pci_client(client)->fd, DRM_RTACCEL_QUERY_CLOCK, &clock, sizeof(clock)))
      return rta_pci_error(client, "read the card's clock", VK_ERROR_OUT_OF_HOST_MEMORY);
   *ns = clock.ns;
   return VK_SUCCESS;
}

static const struct rta_kmd_ops ops = {
   .close = close_card,
   .heap_free = heap_free,
   .client_create = client_create,
   .client_destroy = client_destroy,
   .client_lost = client_lost,
   .clock = read_clock,
   .bo_create = rta_pci_bo_create,
   .bo_destroy = rta_pci_bo_destroy,
   .bo_map = rta_pci_bo_map,
   .bo_export = rta_pci_bo_export,
   .bo_import = rta_pci_bo_import,
   .bo_import_host = rta_pci_bo_import_host,
   .bind = rta_pci_bind,
   .submit = rta_pci_submit,
};

static bool
is_our_device(const drmDevice *device)
{
   return device->bustype == DRM_BUS_PCI && device->available_nodes & (1 << DRM_NODE_RENDER) &&
          device->deviceinfo.pci->vendor_id == RTA_PCI_VENDOR &&
          device->deviceinfo.pci->device_id == RTA_PCI_DEVICE;
}

/* Negative unless the kernel driver is ours. */
static int
driver_minor(int fd)
{
   drmVersion *version = drmGetVersion(fd);
   const bool ours =
      version && strcmp(version->name, DRIVER_NAME) == 0 && version->version_major == DRIVER_MAJOR;
   const int minor = ours ? version->version_minor : -1;

   drmFreeVersion(version);
   return minor;
}

/* Fills in what the kernel knows. Returns NULL, or why the card is of no use. */
static const char *
probe(struct rta_pci_card *card, const drmPciBusInfo *bus)
{
   struct drm_rtaccel_heap_info heaps = {0};
   const int minor = driver_minor(card->fd);
   struct stat node;

   if (minor < 0)
      return "its kernel driver is not a version of rtaccel that this one knows";
   if (fstat(card->fd, &node) ||
       !query(card->fd, DRM_RTACCEL_QUERY_CARD, &card->info, sizeof(card->info)) ||
       !query(card->fd, DRM_RTACCEL_QUERY_HEAPS, &heaps, sizeof(heaps)))
      return strerror(errno);
   if (card->info.version != RTA_VERSION || card->info.page_size != RTA_PAGE_SIZE ||
       card->info.queue_count < RTA_KMD_MAX_QUEUES)
      return "the card is of a version that this driver does not know";
   if (is_dead(card))
      return "the card has failed, and the kernel has given it up";

   card->sync_type = vk_drm_syncobj_get_type(card->fd);
   if (!(card->sync_type.features & VK_SYNC_FEATURE_TIMELINE))
      return "the kernel has no timeline syncobjs";

   card->base = (struct rta_kmd_card){
      .ops = &ops,
      .can_share = true,
      .host_page_size = minor >= USERPTR_MINOR ? sysconf(_SC_PAGESIZE) : 0,
      .heap_size = {[RTA_HEAP_VRAM] = heaps.vram_size, [RTA_HEAP_SYSTEM] = heaps.system_size},
      .max_bo_size = card->info.max_bo_size,
      .max_bindings = card->info.max_mappings,
      .va_start = card->info.va_start,
      .va_end = card->info.va_end,
      .sync_type = &card->sync_type,
      .render_node = node.st_rdev,
      .pci = {bus->domain, bus->bus, bus->dev, bus->func},
   };
   return NULL;
}

VkResult
rta_kmd_open_pci(struct _drmDevice *drm_device, struct rta_kmd_card **out)
{
   if (!is_our_device(drm_device))
      return VK_ERROR_INCOMPATIBLE_DRIVER;

   struct rta_pci_card *card = calloc(1, sizeof(*card));
   if (card)
      card->path = strdup(drm_device->nodes[DRM_NODE_RENDER]);
   if (!card || !card->path) {
      free(card);
      return VK_ERROR_OUT_OF_HOST_MEMORY;
   }

   card->fd = open(card->path, O_RDWR | O_CLOEXEC);
   const char *problem = card->fd < 0 ? strerror(errno) : probe(card, drm_device->businfo.pci);
   if (!problem) {
      *out = &card->base;
      return VK_SUCCESS;
   }

   /* Say so, or the embedded card would take this one's place without a word. */
   mesa_logw("rtaccel: cannot use %s: %s", card->path, problem);
   if (card->fd >= 0)
      close(card->fd);
   free(card->path);
   free(card);
   return VK_ERROR_INCOMPATIBLE_DRIVER;
}
