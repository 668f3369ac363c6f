// SPDX-License-Identifier: GPL-2.0-only OR MIT

/*
 * Clients.
 *
 * Closing the file frees a client's memory at once. The rest of it stays until
 * its jobs have drained through the scheduler, which drops each one when its
 * waits are over. Fences therefore keep their order, and close() never waits.
 */

#include <drm/drm_drv.h>
#include <drm/drm_file.h>
#include <drm/drm_print.h>

#include "rta_bo.h"
#include "rta_client.h"
#include "rta_compat.h"
#include "rta_device.h"
#include "rta_pm.h"
#include "rta_sched.h"

static void rta_client_release_work(struct work_struct *work)
{
	struct rta_client *client = container_of(work, struct rta_client, release_work);
	struct rta_device *rta = client->rta;

	for (unsigned int i = 0; i < RTA_QUEUE_COUNT; i++)
		drm_sched_entity_fini(&client->queues[i].entity);

	/* Under the lock, so that the card's removal cannot miss the page tables. */
	scoped_guard(mutex, &rta->clients_lock) {
		list_del(&client->link);
		rta_vm_destroy(client->vm);
	}

	/*
	 * The callback that ends a job's wait uses the entity after the job has
	 * become ready. It runs with interrupts off, so RCU waits for it.
	 */
	kfree_rcu(client, rcu);
	drm_dev_put(&rta->drm);
}

static void rta_client_release_later(struct kref *ref)
{
	queue_work(rta_cleanup_wq, &container_of(ref, struct rta_client, ref)->release_work);
}

static void rta_client_release_now(struct kref *ref)
{
	rta_client_release_work(&container_of(ref, struct rta_client, ref)->release_work);
}

/* Safe in any context. */
void rta_client_put(struct rta_client *client)
{
	kref_put(&client->ref, rta_client_release_later);
}

static struct rta_client *rta_client_create(struct rta_device *rta, u64 id)
{
	struct drm_gpu_scheduler *sched = &rta->sched->base;
	struct rta_client *client;

	client = kzalloc(sizeof(*client), GFP_KERNEL_ACCOUNT);
	if (!client)
		return NULL;

	client->rta = rta;
	client->vm = rta_vm_create(client);
	if (!client->vm) {
		kfree(client);
		return NULL;
	}

	kref_init(&client->ref);
	INIT_WORK(&client->release_work, rta_client_release_work);
	client->id = id;
	client->pid = task_tgid_nr(current);
	get_task_comm(client->comm, current);
	client->fence_context = dma_fence_context_alloc(1);
	drm_dev_get(&rta->drm);
	rta_engine_open_client(client);

	/* This only fails without a scheduler. There is one priority, the first. */
	for (unsigned int i = 0; i < RTA_QUEUE_COUNT; i++)
		drm_sched_entity_init(&client->queues[i].entity, DRM_SCHED_PRIORITY_KERNEL, &sched,
				      1, NULL);

	guard(mutex)(&rta->clients_lock);
	list_add_tail(&client->link, &rta->clients);
	return client;
}

int rta_client_open(struct drm_device *drm, struct drm_file *file)
{
	struct rta_device *rta = to_rta_device(drm);
	int idx;

	if (!drm_dev_enter(drm, &idx))
		return -ENODEV;

	/* If the card does not wake, the client's first query should already say so. */
	if (!rta_pm_get(rta))
		rta_pm_put(rta);
	file->driver_priv = rta_client_create(rta, file->client_id);
	drm_dev_exit(idx);

	return file->driver_priv ? 0 : -ENOMEM;
}

void rta_client_postclose(struct drm_device *drm, struct drm_file *file)
{
	struct rta_client *client = file->driver_priv;

	rta_engine_close_client(client);
	rta_vm_unmap_all(client->vm);
	kref_put(&client->ref, rta_client_release_now);
}

/* Page tables are DMA memory, which must not outlive the card's binding. */
void rta_client_free_tables_all(struct rta_device *rta)
{
	struct rta_client *client;

	guard(mutex)(&rta->clients_lock);
	list_for_each_entry(client, &rta->clients, link)
		rta_vm_free_tables(client->vm);
}

void rta_client_print(struct rta_client *client, struct drm_printer *p)
{
	drm_printf(p, "client: %llu\n", client->id);
	drm_printf(p, "process: %*pE [%d]\n", (int)strlen(client->comm), client->comm, client->pid);
	rta_vm_print(client->vm, p);
}

static void rta_client_show_heap(struct drm_printer *p, struct drm_file *file,
				 enum drm_rtaccel_heap heap, const char *region)
{
	struct drm_memory_stats stats = {};
	struct drm_gem_object *obj;
	int handle;

	spin_lock(&file->table_lock);
	idr_for_each_entry(&file->object_idr, obj, handle) {
		if (to_rta_bo(obj)->heap != heap)
			continue;

		if (drm_gem_object_is_shared_for_memory_stats(obj))
			stats.shared += obj->size;
		else
			stats.private += obj->size;
		if (!dma_resv_test_signaled(obj->resv, DMA_RESV_USAGE_BOOKKEEP))
			stats.active += obj->size;
		stats.resident += obj->size;
	}
	spin_unlock(&file->table_lock);

	drm_print_memory_stats(p, &stats, DRM_GEM_OBJECT_RESIDENT | DRM_GEM_OBJECT_ACTIVE, region);
}

void rta_client_show_fdinfo(struct drm_printer *p, struct drm_file *file)
{
	drm_printf(p, "drm-engine-compute:\t%llu ns\n", rta_engine_busy_ns(file->driver_priv));
	rta_client_show_heap(p, file, DRM_RTACCEL_HEAP_VRAM, "vram");
	rta_client_show_heap(p, file, DRM_RTACCEL_HEAP_SYSTEM, "system");
}
