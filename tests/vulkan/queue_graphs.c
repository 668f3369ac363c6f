/* SPDX-License-Identifier: MIT */

/*
 * A property test of queues. A seed gives a graph of batches, sparse binds and host signals over
 * all four queues, joined by binary and timeline semaphores, and an order in which to submit it
 * that often has a wait before its signal.
 *
 * Each node has a cell, and changes it from 0 to its mark. A batch of commands and the host write
 * the cell; a bind puts other memory behind it. Commands and the host also read every cell that the
 * graph orders with them: they must find the marks of the nodes before them, and of none after.
 */

#include <pthread.h>

#include "queue_helpers.h"

#define NODES     48
#define QUEUES    4
#define HOST      QUEUES /* the host's nodes are in order too, as if on a queue */
#define MAX_WAITS 3
#define MAX_CALL  4

#define BIT(node) (1ULL << (node))
#define ALL_NODES (BIT(NODES) - 1)

enum kind {
   COMMANDS,
   EMPTY,
   BIND,
   ON_HOST,
};

/* Semaphores, as vkQueueSubmit() and vkQueueBindSparse() take them. */
struct semaphores {
   uint32_t count;
   VkSemaphore handles[NODES * MAX_WAITS];
   uint64_t values[NODES * MAX_WAITS];
};

struct node {
   enum kind kind;
   uint32_t queue;
   struct semaphores waits, signals;
   VkSemaphore timeline; /* it signals its mark there, if anything waits for that */
   VkCommandBuffer cmd;

   /* Sets of nodes. */
   uint64_t before;   /* those that the specification orders before it */
   uint64_t blockers; /* those that may hold it up, which includes all of its queue's before it */
   uint64_t needs;    /* those that must have been submitted before it may be */
};

struct graph {
   struct rta_gpu *gpu;
   uint64_t seed, random;
   struct node nodes[NODES];
   uint32_t faulting; /* a node, or NODES */
   uint64_t submitted;

   VkQueue queues[QUEUES];
   VkSemaphore timelines[QUEUES + 1];
   struct {
      VkSemaphore handle;
      uint32_t last_waiter;
   } binaries[NODES * MAX_WAITS];
   uint32_t binary_count;

   const struct rta_mapped_buffer *cells, *seen;
   const struct rta_mapped_buffer *sparse; /* a block for each node, and one that is never bound */
   const struct rta_mapped_buffer *blocks; /* the first is zero; word n of the second is n's mark */

   uint32_t fence_count;
   VkFence fences[NODES];
};

static uint32_t
mark(uint32_t node)
{
   return node + 1;
}

static uint32_t
pick(struct graph *graph, uint32_t choices)
{
   return rta_random_below(&graph->random, choices);
}

static void
add_semaphore(struct semaphores *list, VkSemaphore handle, uint64_t value)
{
   for (uint32_t i = 0; i < list->count; i++) {
      if (list->handles[i] == handle) {
         list->values[i] = value > list->values[i] ? value : list->values[i];
         return;
      }
   }
   list->handles[list->count] = handle;
   list->values[list->count++] = value;
}

/* A binary semaphore can be signalled again by a node that comes after its last wait. */
static VkSemaphore
take_binary(struct graph *graph, uint32_t from, uint32_t to)
{
   struct node *signaller = &graph->nodes[from];
   uint32_t i = 0;

   while (i < graph->binary_count &&
          !((signaller->before | BIT(from)) & BIT(graph->binaries[i].last_waiter)))
      i++;

   if (i < graph->binary_count) {
      signaller->needs |= BIT(graph->binaries[i].last_waiter) & ~BIT(from);
   } else {
      graph->binaries[graph->binary_count++].handle =
         rta_semaphore_create(graph->gpu, VK_SEMAPHORE_TYPE_BINARY, 0);
   }
   graph->binaries[i].last_waiter = to;
   return graph->binaries[i].handle;
}

static void
add_edge(struct graph *graph, uint32_t from, uint32_t to)
{
   struct node *first = &graph->nodes[from], *second = &graph->nodes[to];
   const bool binary = first->kind != ON_HOST && second->kind != ON_HOST && pick(graph, 2);
   VkSemaphore semaphore = binary ? take_binary(graph, from, to) : first->timeline;

   add_semaphore(&first->signals, semaphore, mark(from));
   add_semaphore(&second->waits, semaphore, mark(from));
   second->before |= first->before | BIT(from);
   second->blockers |= first->blockers | BIT(from);

   /* A binary wait needs its signal, and all that the signal depends on, to be submitted. */
   if (binary)
      second->needs |= first->blockers | BIT(from);
}

static void
add_node(struct graph *graph, uint32_t index)
{
   static const enum kind kinds[] = {COMMANDS, COMMANDS, COMMANDS, COMMANDS, EMPTY, BIND, ON_HOST};
   struct node *node = &graph->nodes[index];

   node->kind = index == graph->faulting ? COMMANDS : kinds[pick(graph, RTA_COUNT(kinds))];
   node->queue = node->kind == ON_HOST ? HOST : pick(graph, QUEUES);

   /* Nothing but semaphores orders a bind, so its timeline could not be its queue's. */
   node->timeline = node->kind == BIND
                       ? rta_semaphore_create(graph->gpu, VK_SEMAPHORE_TYPE_TIMELINE, 0)
                       : graph->timelines[node->queue];

   for (uint32_t i = 0; i < index; i++) {
      const struct node *earlier = &graph->nodes[i];

      if (earlier->queue != node->queue)
         continue;
      node->needs |= BIT(i);
      node->blockers |= earlier->blockers | BIT(i);
      if (node->kind != BIND && earlier->kind != BIND)
         node->before |= earlier->before | BIT(i);
   }

   for (uint32_t waits = index ? pick(graph, MAX_WAITS + 1) : 0; waits > 0; waits--)
      add_edge(graph, index - 1 - pick(graph, index < 8 ? index : 8), index);

   /* The host's nodes run on the thread that submits. */
   if (node->kind == ON_HOST)
      node->needs |= node->blockers;
}

/* Whether a node reads another's cell. The host cannot read through a sparse buffer. */
static bool
reads(const struct graph *graph, uint32_t reader, uint32_t owner)
{
   const struct node *a = &graph->nodes[reader], *b = &graph->nodes[owner];

   if (b->kind == EMPTY || !(a->kind == COMMANDS || (a->kind == ON_HOST && b->kind != BIND)))
      return false;
   return (a->before & BIT(owner)) || (b->before & BIT(reader));
}

static void
record(struct graph *graph, uint32_t index, VkCommandPool pool)
{
   const VkCommandBufferAllocateInfo info = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, NULL,
                                             pool, .commandBufferCount = 1};
   const VkCommandBufferBeginInfo begin = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
   const VkDeviceSize word = sizeof(uint32_t);
   VkCommandBuffer cmd;

   RTA_VK(vkAllocateCommandBuffers(graph->gpu->device, &info, &cmd));
   RTA_VK(vkBeginCommandBuffer(cmd, &begin));
   rta_cmd_barrier(cmd);
   if (index == graph->faulting)
      vkCmdFillBuffer(cmd, graph->sparse->handle, NODES * RTA_SPARSE_BLOCK, word, 0);

   for (uint32_t i = 0; i < NODES; i++) {
      const bool bound = graph->nodes[i].kind == BIND;
      const VkBufferCopy copy = {(bound ? i * RTA_SPARSE_BLOCK : 0) + i * word,
                                 (index * NODES + i) * word, word};

      if (reads(graph, index, i)) {
         vkCmdCopyBuffer(cmd, (bound ? graph->sparse : graph->cells)->handle, graph->seen->handle,
                         1, &copy);
      }
   }
   vkCmdFillBuffer(cmd, graph->cells->handle, index * word, word, mark(index));
   rta_cmd_end(cmd);
   graph->nodes[index].cmd = cmd;
}

static VkSparseMemoryBind
block_binding(const struct graph *graph, uint32_t node, bool marked)
{
   return (VkSparseMemoryBind){node * RTA_SPARSE_BLOCK, RTA_SPARSE_BLOCK, graph->blocks->memory,
                               marked * RTA_SPARSE_BLOCK};
}

static const struct rta_mapped_buffer *
filled_buffer(struct rta_gpu *gpu, VkDeviceSize size, int byte)
{
   const struct rta_mapped_buffer *buffer = rta_buffer_create(gpu, RTA_MEMORY_SYSTEM, size);

   memset(buffer->map, byte, size);
   return buffer;
}

static struct graph *
create_graph(struct rta_gpu *gpu, uint64_t seed, bool faults)
{
   struct graph *graph = rta_gpu_alloc(gpu, 1, sizeof(*graph));
   VkCommandPool pools[QUEUES];

   graph->gpu = gpu;
   graph->seed = graph->random = seed;
   graph->faulting = faults ? pick(graph, NODES) : NODES;
   graph->cells = filled_buffer(gpu, sizeof(uint32_t[NODES]), 0);
   graph->seen = filled_buffer(gpu, sizeof(uint32_t[NODES][NODES]), 0xff);
   graph->blocks = filled_buffer(gpu, 2 * RTA_SPARSE_BLOCK, 0);
   graph->sparse = rta_sparse_buffer(gpu, (NODES + 1) * RTA_SPARSE_BLOCK);

   for (uint32_t i = 0; i < QUEUES; i++) {
      const VkCommandPoolCreateInfo info = {VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
                                            .queueFamilyIndex = i / 2};

      vkGetDeviceQueue(gpu->device, i / 2, i % 2, &graph->queues[i]);
      RTA_VK(vkCreateCommandPool(gpu->device, &info, NULL, &pools[i]));
      RTA_OWN(gpu, COMMAND_POOL, pools[i]);
   }
   for (uint32_t i = 0; i <= HOST; i++)
      graph->timelines[i] = rta_semaphore_create(gpu, VK_SEMAPHORE_TYPE_TIMELINE, 0);
   for (uint32_t i = 0; i < NODES; i++)
      add_node(graph, i);

   for (uint32_t i = 0; i < NODES; i++) {
      if (graph->nodes[i].kind == COMMANDS)
         record(graph, i, pools[graph->nodes[i].queue]);
      if (graph->nodes[i].kind == BIND) {
         ((uint32_t *)graph->blocks->map)[RTA_SPARSE_BLOCK / sizeof(uint32_t) + i] = mark(i);
         RTA_VK(rta_sparse_bind(gpu->queue, graph->sparse, block_binding(graph, i, false),
                                (struct rta_batch){0}));
      }
   }
   RTA_VK(vkQueueWaitIdle(gpu->queue));
   return graph;
}

static VkResult
run_on_host(struct graph *graph, uint32_t index)
{
   const struct node *node = &graph->nodes[index];
   uint32_t *cells = graph->cells->map, *seen = graph->seen->map;

   for (uint32_t i = 0; i < node->waits.count; i++) {
      const VkResult result = rta_timeline_wait(graph->gpu, node->waits.handles[i],
                                                node->waits.values[i], RTA_PATIENCE_NS);
      if (result != VK_SUCCESS)
         return result;
   }

   for (uint32_t i = 0; i < NODES; i++) {
      if (reads(graph, index, i))
         seen[index * NODES + i] = cells[i];
   }
   cells[index] = mark(index);
   rta_timeline_signal(graph->gpu, node->timeline, mark(index));
   graph->submitted |= BIT(index);
   return VK_SUCCESS;
}

static bool
may_submit(const struct graph *graph, uint32_t index)
{
   return !(graph->submitted & BIT(index)) && !(graph->nodes[index].needs & ~graph->submitted);
}

/* Submits a node, and in the same call some of those that follow it on its queue. */
static VkResult
submit_from(struct graph *graph, uint32_t first)
{
   const uint32_t queue = graph->nodes[first].queue, limit = 1 + pick(graph, MAX_CALL);
   const bool binds = graph->nodes[first].kind == BIND;
   VkPipelineStageFlags stages[MAX_WAITS];
   VkTimelineSemaphoreSubmitInfo values[MAX_CALL];
   VkSparseMemoryBind ranges[MAX_CALL];
   VkSparseBufferMemoryBindInfo buffers[MAX_CALL];
   VkBindSparseInfo bind_infos[MAX_CALL];
   VkSubmitInfo infos[MAX_CALL];
   VkFence fence = VK_NULL_HANDLE;
   uint32_t count = 0;

   for (uint32_t i = 0; i < MAX_WAITS; i++)
      stages[i] = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;

   for (uint32_t i = first; i < NODES && count < limit; i++) {
      const struct node *node = &graph->nodes[i];
      const struct semaphores *waits = &node->waits, *signals = &node->signals;

      if (node->queue != queue)
         continue;
      if (!may_submit(graph, i) || (node->kind == BIND) != binds)
         break;

      values[count] = (VkTimelineSemaphoreSubmitInfo){
         .sType = VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO,
         .waitSemaphoreValueCount = waits->count,
         .pWaitSemaphoreValues = waits->values,
         .signalSemaphoreValueCount = signals->count,
         .pSignalSemaphoreValues = signals->values,
      };
      infos[count] = (VkSubmitInfo){
         .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
         .pNext = &values[count],
         .waitSemaphoreCount = waits->count,
         .pWaitSemaphores = waits->handles,
         .pWaitDstStageMask = stages,
         .commandBufferCount = node->kind == COMMANDS,
         .pCommandBuffers = &node->cmd,
         .signalSemaphoreCount = signals->count,
         .pSignalSemaphores = signals->handles,
      };
      ranges[count] = block_binding(graph, i, true);
      buffers[count] = (VkSparseBufferMemoryBindInfo){graph->sparse->handle, 1, &ranges[count]};
      bind_infos[count] = (VkBindSparseInfo){
         .sType = VK_STRUCTURE_TYPE_BIND_SPARSE_INFO,
         .pNext = &values[count],
         .waitSemaphoreCount = waits->count,
         .pWaitSemaphores = waits->handles,
         .bufferBindCount = 1,
         .pBufferBinds = &buffers[count],
         .signalSemaphoreCount = signals->count,
         .pSignalSemaphores = signals->handles,
      };
      graph->submitted |= BIT(i);
      count++;
   }

   if (pick(graph, 2))
      fence = graph->fences[graph->fence_count++] = rta_fence_create(graph->gpu, 0);
   return binds ? vkQueueBindSparse(graph->queues[queue], count, bind_infos, fence)
                : vkQueueSubmit(graph->queues[queue], count, infos, fence);
}

static VkResult
run_graph(struct graph *graph)
{
   VkResult result = VK_SUCCESS;

   while (graph->submitted != ALL_NODES && result == VK_SUCCESS) {
      const uint32_t index = pick(graph, NODES);

      if (may_submit(graph, index)) {
         result = graph->nodes[index].kind == ON_HOST ? run_on_host(graph, index)
                                                      : submit_from(graph, index);
      }
   }

   for (uint32_t i = 0; i < graph->fence_count && result == VK_SUCCESS; i++)
      result = rta_fence_wait(graph->gpu, graph->fences[i]);
   return result == VK_SUCCESS ? vkDeviceWaitIdle(graph->gpu->device) : result;
}

static void
check_reads(const struct graph *graph)
{
   const uint32_t *seen = graph->seen->map;

   for (uint32_t reader = 0; reader < NODES; reader++) {
      for (uint32_t owner = 0; owner < NODES; owner++) {
         const uint32_t expected = graph->nodes[reader].before & BIT(owner) ? mark(owner) : 0;

         if (reads(graph, reader, owner) && seen[reader * NODES + owner] != expected) {
            rta_fatal("seed %llu: node %u read %#x from node %u, not %#x",
                      (unsigned long long)graph->seed, reader, seen[reader * NODES + owner], owner,
                      expected);
         }
      }
   }
}

/* Validation layer 1.3.239 loses track of waits that come before their signals. */
static struct rta_gpu *
open_all_queues(const struct rta_gpu *shared)
{
   RTA_REQUIRE(rta_gpu_is_rtaccel(shared));
   return rta_test_open_unvalidated((struct rta_gpu_options){.every_queue_family = true});
}

RTA_TEST(every_value_read_is_the_one_that_the_graph_implies)
{
   const uint64_t seeds = rta_test_on_pcie(gpu) ? 20 : 300;

   gpu = open_all_queues(gpu);
   for (uint64_t seed = 1; seed <= seeds; seed++) {
      struct graph *graph = create_graph(gpu, seed, false);

      RTA_VK(run_graph(graph));
      check_reads(graph);
      rta_gpu_release_since(gpu, 0);
   }
}

struct bystander {
   const struct graph *graph;
   VkResult result;
};

static void *
wait_for_a_value_that_never_comes(void *data)
{
   struct bystander *bystander = data;

   bystander->result = rta_timeline_wait(bystander->graph->gpu, bystander->graph->timelines[HOST],
                                         mark(NODES), RTA_PATIENCE_NS);
   return NULL;
}

RTA_TEST(every_run_ends_when_a_node_loses_the_device)
{
   for (uint64_t seed = 1; seed <= 16; seed++) {
      struct rta_gpu *own = open_all_queues(gpu);
      struct graph *graph = create_graph(own, seed, true);
      struct bystander bystander = {graph};
      pthread_t thread;

      assert_int_equal(pthread_create(&thread, NULL, wait_for_a_value_that_never_comes, &bystander),
                       0);
      const VkResult result = run_graph(graph);
      pthread_join(thread, NULL);

      assert_int_equal(result, VK_ERROR_DEVICE_LOST);
      assert_int_equal(bystander.result, VK_ERROR_DEVICE_LOST);
      rta_assert_said_once("device lost: write to an unmapped address");

      /* Nothing that comes after the faulting node has run. */
      for (uint32_t i = 0; i < NODES; i++) {
         if (graph->nodes[i].before & BIT(graph->faulting))
            rta_assert_words((uint32_t *)graph->cells->map + i, 1, 0);
      }
      rta_gpu_release_since(own, 0);
   }
}
