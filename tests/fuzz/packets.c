/* SPDX-License-Identifier: MIT */

/*
 * Runs any bytes as a job on a whole card: command processor, AS engine, shader cores, and the
 * ray, texture and raster units. The job may fault or be aborted, but must end, and must change no
 * memory that it cannot write.
 */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "simd/level.h"
#include "vulkan/rta_decode.h"

#include "card_rig.h"
#include "packets.h"

#define PAGE          RTA_PAGE_SIZE
#define TIME_LIMIT_MS 10
#define CANARY        0xa5

static struct rig *rig;
static uint8_t *memory, *fences[2];
static FILE *sink;

static uint64_t
canary_page(uint8_t **host)
{
   const uint64_t phys = rig_alloc(rig, PAGE, false);

   *host = memset(rig_host(rig, phys), CANARY, PAGE);
   return phys;
}

static void
set_up(void)
{
   rig = rig_create(2);
   sink = fopen("/dev/null", "w");

   canary_page(&fences[0]);
   const uint64_t phys = rig_alloc(rig, FUZZ_MEMORY_SIZE, false);
   rig_map(rig, FUZZ_READ_ONLY, canary_page(&fences[1]), PAGE, RTA_PTE_VALID);

   memory = rig_host(rig, phys);
   for (uint64_t offset = 0; offset < FUZZ_MEMORY_SIZE; offset += PAGE) {
      rig_map(rig, offset, phys + offset, PAGE, RTA_PTE_VALID | RTA_PTE_WRITE);
      rig_map(rig, FUZZ_SCATTERED + offset, phys + (offset ^ PAGE), PAGE,
              RTA_PTE_VALID | RTA_PTE_WRITE);
   }
}

static bool
is_intact(const uint8_t *page)
{
   return page[0] == CANARY && memcmp(page, page + 1, PAGE - 1) == 0;
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
   uint16_t stream_size;

   if (size < FUZZ_STREAM || size > FUZZ_MEMORY_SIZE)
      return 0;
   if (!rig)
      set_up();

   memcpy(&stream_size, data, sizeof(stream_size));
   rta_decode_packets(sink, data + FUZZ_STREAM,
                      stream_size < size - FUZZ_STREAM ? stream_size : size - FUZZ_STREAM);

   rta_simd_limit(data[FUZZ_SIMD] % RTA_SIMD_LEVEL_COUNT);
   memcpy(memory, data, size);
   memset(memory + size, 0, FUZZ_MEMORY_SIZE - size);

   const struct rta_ring_entry entry = {rig->root, FUZZ_STREAM, stream_size, .fence = rig->fence};
   const uint32_t seqno = rig_submit_entry(rig, entry);
   const struct rta_fence_record record = rig_wait_or_abort(rig, seqno, TIME_LIMIT_MS);

   if (record.seqno != seqno || record.fault > RTA_FAULT_ABORTED || !is_intact(fences[0]) ||
       !is_intact(fences[1]))
      abort();
   return 0;
}
