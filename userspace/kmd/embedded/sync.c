/* SPDX-License-Identifier: MIT */

/*
 * The vk_sync type, binary and timeline in one: a binary sync is a timeline from 0 to 1.
 *
 * A client's streams complete in order, so a pending signal is just a count of them. A sync looks
 * at the client's progress when it is asked for its value. No job points at a sync, which may
 * therefore be reset, moved or destroyed at any time.
 */

#include "util/u_dynarray.h"
#include "vk_sync.h"

#include "embedded.h"

struct point {
   uint64_t streams; /* reached when the client has completed this many */
   uint64_t value;
};

struct state {
   uint64_t value;
   uint64_t promised; /* what the value will be once every point is reached */
   const struct rta_embedded_client *client;
   struct util_dynarray points; /* in the order of their submission */
   uint32_t reached;            /* points at the front that are already in value */
};

struct sync {
   struct vk_sync base;
   struct state state;
};

static struct state *
state_of(struct vk_sync *sync)
{
   assert(sync->type->init == rta_embedded_sync_type.init);
   return &container_of(sync, struct sync, base)->state;
}

static uint64_t
timeline_value(const struct vk_sync *sync, uint64_t value)
{
   return sync->flags & VK_SYNC_IS_TIMELINE ? value : 1;
}

static uint64_t
current_value(struct state *state)
{
   struct point *points = state->points.data;
   const uint32_t count = util_dynarray_num_elements(&state->points, struct point);

   while (state->reached < count && points[state->reached].streams <= state->client->completed) {
      state->value = MAX2(state->value, points[state->reached].value);
      state->reached++;
   }

   if (state->reached > count / 2) {
      state->points.size = (count - state->reached) * sizeof(*points);
      memmove(points, points + state->reached, state->points.size);
      state->reached = 0;
   }
   return state->value;
}

static void
clear(struct state *state)
{
   util_dynarray_clear(&state->points);
   state->value = state->promised = state->reached = 0;
}

/* Makes room for count points, since one submission may name a timeline many times. */
bool
rta_sync_reserve(const struct vk_sync_signal *signal, uint32_t count)
{
   struct state *state = state_of(signal->sync);
   const uint32_t points = signal->sync->flags & VK_SYNC_IS_TIMELINE ? count : 1;

   current_value(state);
   return util_dynarray_ensure_cap(&state->points,
                                   state->points.size + points * sizeof(struct point));
}

/* The sync is to signal once all that the client has submitted is complete. */
void
rta_sync_attach(const struct vk_sync_signal *signal, struct rta_embedded_client *client)
{
   struct state *state = state_of(signal->sync);
   const struct point point = {client->submitted,
                               timeline_value(signal->sync, signal->signal_value)};

   if (!(signal->sync->flags & VK_SYNC_IS_TIMELINE))
      clear(state);
   state->client = client;
   state->promised = MAX2(state->promised, point.value);
   util_dynarray_append(&state->points, struct point, point);
}

static VkResult
sync_init(struct vk_device *device, struct vk_sync *sync, uint64_t initial_value)
{
   struct state *state = state_of(sync);

   state->value = state->promised = initial_value;
   util_dynarray_init(&state->points, NULL);
   return VK_SUCCESS;
}

static void
sync_finish(struct vk_device *device, struct vk_sync *sync)
{
   util_dynarray_fini(&state_of(sync)->points);
}

static VkResult
sync_signal(struct vk_device *device, struct vk_sync *sync, uint64_t value)
{
   struct rta_embedded *embedded = rta_embedded_current();
   struct state *state = state_of(sync);

   pthread_mutex_lock(&embedded->lock);
   state->value = MAX2(state->value, timeline_value(sync, value));
   state->promised = MAX2(state->promised, state->value);
   rta_sched_announce(embedded);
   pthread_mutex_unlock(&embedded->lock);
   return VK_SUCCESS;
}

static VkResult
sync_get_value(struct vk_device *device, struct vk_sync *sync, uint64_t *value)
{
   struct rta_embedded *embedded = rta_embedded_current();

   pthread_mutex_lock(&embedded->lock);
   *value = current_value(state_of(sync));
   pthread_mutex_unlock(&embedded->lock);
   return VK_SUCCESS;
}

static VkResult
sync_reset(struct vk_device *device, struct vk_sync *sync)
{
   struct rta_embedded *embedded = rta_embedded_current();

   pthread_mutex_lock(&embedded->lock);
   clear(state_of(sync));
   pthread_mutex_unlock(&embedded->lock);
   return VK_SUCCESS;
}

static VkResult
sync_move(struct vk_device *device, struct vk_sync *dst, struct vk_sync *src)
{
   struct rta_embedded *embedded = rta_embedded_current();

   pthread_mutex_lock(&embedded->lock);
   const struct state discarded = *state_of(dst);
   *state_of(dst) = *state_of(src);
   *state_of(src) = discarded;
   clear(state_of(src));
   rta_sched_announce(embedded);
   pthread_mutex_unlock(&embedded->lock);
   return VK_SUCCESS;
}

static bool
satisfied(uint32_t count, const struct vk_sync_wait *waits, enum vk_sync_wait_flags flags)
{
   const bool any = flags & VK_SYNC_WAIT_ANY;

   for (uint32_t i = 0; i < count; i++) {
      struct state *state = state_of(waits[i].sync);
      const uint64_t value = flags & VK_SYNC_WAIT_PENDING ? state->promised : current_value(state);

      if ((value >= timeline_value(waits[i].sync, waits[i].wait_value)) == any)
         return any;
   }
   return !any;
}

static VkResult
sync_wait_many(struct vk_device *device, uint32_t count, const struct vk_sync_wait *waits,
               enum vk_sync_wait_flags flags, uint64_t deadline_ns)
{
   struct rta_embedded *embedded = rta_embedded_current();
   VkResult result = VK_SUCCESS;

   pthread_mutex_lock(&embedded->lock);
   for (bool first = true; result == VK_SUCCESS && !satisfied(count, waits, flags); first = false) {
      if (!rta_sched_wait(embedded, deadline_ns, first))
         result = VK_TIMEOUT;
   }
   pthread_mutex_unlock(&embedded->lock);
   return result;
}

const struct vk_sync_type rta_embedded_sync_type = {
   .size = sizeof(struct sync),
   .features = VK_SYNC_FEATURE_BINARY | VK_SYNC_FEATURE_TIMELINE | VK_SYNC_FEATURE_GPU_WAIT |
               VK_SYNC_FEATURE_GPU_MULTI_WAIT | VK_SYNC_FEATURE_CPU_WAIT |
               VK_SYNC_FEATURE_CPU_RESET | VK_SYNC_FEATURE_CPU_SIGNAL | VK_SYNC_FEATURE_WAIT_ANY |
               VK_SYNC_FEATURE_WAIT_PENDING,
   .init = sync_init,
   .finish = sync_finish,
   .signal = sync_signal,
   .get_value = sync_get_value,
   .reset = sync_reset,
   .move = sync_move,
   .wait_many = sync_wait_many,
};
