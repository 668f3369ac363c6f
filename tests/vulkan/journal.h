/* SPDX-License-Identifier: MIT */

/* A number to which the device appends digits: it tells what has run, and in which order. */

#ifndef RTA_TESTS_JOURNAL_H
#define RTA_TESTS_JOURNAL_H

#include "harness.h"

#include "append.comp.h"

struct rta_journal {
   struct rta_gpu *gpu;
   const struct rta_pipeline *pipeline;
   const struct rta_mapped_buffer *buffer;
};

static inline struct rta_journal
rta_journal_create(struct rta_gpu *gpu)
{
   return (struct rta_journal){
      .gpu = gpu,
      .pipeline = rta_compute_pipeline(gpu, RTA_SPIRV(append_comp)),
      .buffer = rta_buffer_upload(gpu, RTA_MEMORY_SYSTEM, &(uint32_t){0}, sizeof(uint32_t)),
   };
}

static inline void
rta_journal_append(const struct rta_journal *journal, VkCommandBuffer cmd, uint32_t digit)
{
   const struct rta_bindings bindings = {
      .buffers = {journal->buffer},
      .push = &digit,
      .push_size = sizeof(digit),
   };

   rta_cmd_launch(journal->gpu, cmd, journal->pipeline, &bindings, 1, 1, 1);
   rta_cmd_barrier(cmd);
}

/* An ended command buffer that appends one digit. The gpu owns it. */
static inline VkCommandBuffer
rta_journal_entry(const struct rta_journal *journal, uint32_t digit)
{
   VkCommandBuffer cmd = rta_cmd_begin(journal->gpu);

   rta_journal_append(journal, cmd, digit);
   rta_cmd_end(cmd);
   RTA_OWN(journal->gpu, COMMAND_BUFFER, cmd);
   return cmd;
}

static inline uint32_t
rta_journal_read(const struct rta_journal *journal)
{
   return *(volatile uint32_t *)journal->buffer->map;
}

#endif
