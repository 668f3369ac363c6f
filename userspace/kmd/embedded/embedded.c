/* SPDX-License-Identifier: MIT */

/* The embedded back end's cards, clients and buffers, and the options that it takes. */

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include "rtaccel/mmu.h"

#include "util/log.h"
#include "util/os_misc.h"
#include "vk_device.h"
#include "vk_log.h"

#include "embedded.h"

#define MIB (1ULL << 20)

#define DEFAULT_VRAM_MIB   4096
#define DEFAULT_TIMEOUT_MS 300000

struct card {
   struct rta_kmd_card base;
   struct rta_embedded_options options;
};

struct bo {
   struct rta_kmd_bo base;
   uint8_t *memory;
};

static void
close_card(struct rta_kmd_card *card)
{
   free(container_of(card, struct card, base));
}

static uint64_t
heap_free(struct rta_kmd_card *card, enum rta_heap heap)
{
   const uint64_t used = rta_embedded_heap_used(heap);

   return card->heap_size[heap] - MIN2(used, card->heap_size[heap]);
}

static VkResult
client_create(struct rta_kmd_card *card, struct vk_device *device, struct rta_kmd_client **out)
{
   struct rta_embedded_client *client = calloc(1, sizeof(*client));
   VkResult result = VK_ERROR_OUT_OF_HOST_MEMORY;

   if (!client)
      return result;
   client->base = (struct rta_kmd_client){.card = card, .device = device};

   if (!u_vector_init(&client->streams, 16, sizeof(struct rta_kmd_stream)))
      goto fail_free;

   client->embedded = rta_embedded_get(&container_of(card, struct card, base)->options);
   if (!client->embedded) {
      mesa_loge("rtaccel: cannot start the embedded card with %" PRIu64 " MiB of VRAM: %s",
                (uint64_t)(card->heap_size[RTA_HEAP_VRAM] / MIB), strerror(errno));
      result = VK_ERROR_INITIALIZATION_FAILED;
      goto fail_streams;
   }

   if (rta_vm_init(client)) {
      *out = &client->base;
      return VK_SUCCESS;
   }

   result = VK_ERROR_OUT_OF_DEVICE_MEMORY;
   rta_embedded_put(client->embedded);
fail_streams:
   u_vector_finish(&client->streams);
fail_free:
   free(client);
   return result;
}

static void
client_destroy(struct rta_kmd_client *base)
{
   struct rta_embedded_client *client = rta_embedded_client(base);

   rta_sched_cancel(client);
   rta_vm_finish(client);
   rta_embedded_put(client->embedded);
   u_vector_finish(&client->streams);
   free(client);
}

static bool
client_lost(struct rta_kmd_client *base, struct rta_kmd_fault *fault)
{
   const struct rta_embedded_client *client = rta_embedded_client(base);

   if (!client->lost)
      return false;
   *fault = client->fault;
   return true;
}

static VkResult
read_clock(struct rta_kmd_client *client, uint64_t *ns)
{
   struct rta_card *card = rta_embedded_client(client)->embedded->card;
   uint32_t high, low;

   do {
      high = rta_card_read(card, RTA_REG_CLOCK_HI);
      low = rta_card_read(card, RTA_REG_CLOCK_LO);
   } while (high != rta_card_read(card, RTA_REG_CLOCK_HI));

   *ns = (uint64_t)high << 32 | low;
   return VK_SUCCESS;
}

static struct rta_pool *
pool_of(const struct rta_kmd_bo *bo)
{
   return &rta_embedded_client(bo->client)->embedded->pools[bo->heap];
}

static uint8_t *
memory_of(struct rta_kmd_bo *bo)
{
   return container_of(bo, struct bo, base)->memory;
}

static VkResult
bo_create(struct rta_kmd_client *client, uint64_t size, enum rta_heap heap, uint32_t flags,
          struct rta_kmd_bo **out)
{
   struct bo *bo = malloc(sizeof(*bo));

   if (!bo)
      return VK_ERROR_OUT_OF_HOST_MEMORY;

   bo->base = (struct rta_kmd_bo){.client = client, .size = size, .heap = heap};
   bo->memory = rta_pool_alloc(pool_of(&bo->base), size);
   if (!bo->memory) {
      free(bo);
      return VK_ERROR_OUT_OF_DEVICE_MEMORY;
   }
   *out = &bo->base;
   return VK_SUCCESS;
}

/* A process cannot pin its own pages, so the card follows the application's mapping. */
static VkResult
bo_import_host(const struct rta_kmd_bo *description, struct rta_kmd_bo **out)
{
   /* This finds what would raise SIGBUS, and spares the card its page faults. */
   if (madvise(description->host, description->size, MADV_POPULATE_READ) && errno == EFAULT)
      return vk_errorf(description->client->device, VK_ERROR_INVALID_EXTERNAL_HANDLE,
                       "cannot import host memory: it is unreadable, or past the end of a file");

   struct bo *bo = malloc(sizeof(*bo));
   if (!bo)
      return VK_ERROR_OUT_OF_HOST_MEMORY;

   *bo = (struct bo){.base = *description};
   *out = &bo->base;
   return VK_SUCCESS;
}

static uint64_t
phys_of(struct rta_kmd_bo *bo)
{
   if (bo->host)
      return RTA_PHYS_SYSTEM | (RTA_BUS_PROCESS + (uintptr_t)bo->host);
   return rta_pool_phys(pool_of(bo), memory_of(bo));
}

static void
bo_destroy(struct rta_kmd_bo *bo)
{
   if (!bo->host)
      rta_pool_free(pool_of(bo), memory_of(bo), bo->size);
   free(container_of(bo, struct bo, base));
}

static VkResult
bo_map(struct rta_kmd_bo *bo, void **map)
{
   *map = memory_of(bo);
   return VK_SUCCESS;
}

static VkResult
bind_range(struct rta_kmd_client *client, uint64_t address, uint64_t size, struct rta_kmd_bo *bo,
           uint64_t offset, uint32_t flags)
{
   uint64_t entry = 0;

   if (bo) {
      entry = (phys_of(bo) + offset) | RTA_PTE_VALID;
      if (!(flags & RTA_BIND_READ_ONLY))
         entry |= RTA_PTE_WRITE;
   }

   if (!rta_vm_bind(rta_embedded_client(client), address, size, entry))
      return VK_ERROR_OUT_OF_DEVICE_MEMORY;
   return VK_SUCCESS;
}

static const struct rta_kmd_ops ops = {
   .close = close_card,
   .heap_free = heap_free,
   .client_create = client_create,
   .client_destroy = client_destroy,
   .client_lost = client_lost,
   .clock = read_clock,
   .bo_create = bo_create,
   .bo_destroy = bo_destroy,
   .bo_map = bo_map,
   .bo_import_host = bo_import_host,
   .bind = bind_range,
   .submit = rta_sched_submit,
};

/* Leaves *value alone if the variable is unset or empty. */
static bool
read_option(const char *name, uint64_t min, uint64_t max, uint64_t *value)
{
   const char *text = getenv(name);

   if (!text || !*text)
      return true;

   *value = strtoull(text, NULL, 10);
   if (text[strspn(text, "0123456789")] || *value < min || *value > max) {
      mesa_loge("rtaccel: %s is \"%s\", and must be a whole number from %" PRIu64 " to %" PRIu64,
                name, text, min, max);
      return false;
   }
   return true;
}

/* A heap takes its whole size in address space, of which the process may have a limited amount. */
static uint64_t
fit_address_space(uint64_t size)
{
   struct rlimit limit;

   if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
      size = MIN2(size, limit.rlim_cur / 4);
   return ROUND_DOWN_TO(size, RTA_LARGE_PAGE_SIZE);
}

static bool
read_options(struct rta_embedded_options *options)
{
   uint64_t vram_mib = fit_address_space(DEFAULT_VRAM_MIB * MIB) / MIB;
   uint64_t timeout_ms = DEFAULT_TIMEOUT_MS, cores = 0, ram;

   if (!read_option("RTACCEL_VRAM_MIB", 16, 1U << 20, &vram_mib) ||
       !read_option("RTACCEL_TIMEOUT_MS", 0, UINT32_MAX, &timeout_ms) ||
       !read_option("RTACCEL_CORES", 1, RTA_CARD_MAX_CORES, &cores) ||
       !os_get_total_physical_memory(&ram))
      return false;

   *options = (struct rta_embedded_options){
      .heap_size[RTA_HEAP_VRAM] = vram_mib * MIB,
      .heap_size[RTA_HEAP_SYSTEM] = fit_address_space(ram / 2),
      .cores = cores,
      .timeout_ns = timeout_ms * RTA_NS_PER_MS,
   };
   return true;
}

VkResult
rta_kmd_open_embedded(struct rta_kmd_card **out)
{
   struct rta_embedded_options options;

   if (!read_options(&options))
      return VK_ERROR_INITIALIZATION_FAILED;

   struct card *card = malloc(sizeof(*card));
   if (!card)
      return VK_ERROR_OUT_OF_HOST_MEMORY;

   const uint64_t vram = options.heap_size[RTA_HEAP_VRAM];
   const uint64_t system = options.heap_size[RTA_HEAP_SYSTEM];

   card->options = options;
   card->base = (struct rta_kmd_card){
      .ops = &ops,
      .embedded = true,
      .host_page_size = sysconf(_SC_PAGESIZE),
      .heap_size = {[RTA_HEAP_VRAM] = vram, [RTA_HEAP_SYSTEM] = system},
      .max_bo_size = MAX2(vram, system),
      .va_start = RTA_LARGE_PAGE_SIZE,
      .va_end = 1ULL << RTA_VA_BITS,
      .sync_type = &rta_embedded_sync_type,
   };
   *out = &card->base;
   return VK_SUCCESS;
}
