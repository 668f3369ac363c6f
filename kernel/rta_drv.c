// SPDX-License-Identifier: GPL-2.0-only OR MIT

/* The module, and the binding of a card to it. */

#include <linux/io.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/pci.h>

#include <drm/drm_drv.h>
#include <drm/drm_file.h>
#include <drm/drm_ioctl.h>
#include <drm/drm_managed.h>
#include <drm/drm_print.h>

#include "rta_bo.h"
#include "rta_client.h"
#include "rta_compat.h"
#include "rta_coredump.h"
#include "rta_debugfs.h"
#include "rta_error.h"
#include "rta_hw.h"
#include "rta_pm.h"
#include "rta_prime.h"
#include "rta_query.h"
#include "rta_sched.h"
#include "rta_submit.h"

#define RTA_DESCRIPTION "rtaccel ray-tracing accelerator"

/* Page tables get this fraction of all memory, so that a full heap can still be bound. */
#define RTA_TABLE_BUDGET_SHARE 16

struct rta_budget rta_buffer_budget;
struct rta_budget rta_table_budget;
struct workqueue_struct *rta_cleanup_wq;

static unsigned int rta_system_heap_mib;
module_param_named(system_heap_mib, rta_system_heap_mib, uint, 0444);
MODULE_PARM_DESC(system_heap_mib, "System memory that buffers may pin, in MiB (default: half)");

static const struct drm_ioctl_desc rta_ioctls[] = {
	DRM_IOCTL_DEF_DRV(RTACCEL_QUERY, rta_query_ioctl, DRM_RENDER_ALLOW),
	DRM_IOCTL_DEF_DRV(RTACCEL_BO_CREATE, rta_bo_create_ioctl, DRM_RENDER_ALLOW),
	DRM_IOCTL_DEF_DRV(RTACCEL_BO_INFO, rta_bo_info_ioctl, DRM_RENDER_ALLOW),
	DRM_IOCTL_DEF_DRV(RTACCEL_VM_BIND, rta_vm_bind_ioctl, DRM_RENDER_ALLOW),
	DRM_IOCTL_DEF_DRV(RTACCEL_SUBMIT, rta_submit_ioctl, DRM_RENDER_ALLOW),
	DRM_IOCTL_DEF_DRV(RTACCEL_BO_USERPTR, rta_bo_userptr_ioctl, DRM_RENDER_ALLOW),
};

static const struct file_operations rta_fops = {
	.owner = THIS_MODULE,
	DRM_GEM_FOPS,
	.show_fdinfo = drm_show_fdinfo,
};

static const struct drm_driver rta_drm_driver = {
	.driver_features = DRIVER_RENDER | DRIVER_GEM | DRIVER_SYNCOBJ | DRIVER_SYNCOBJ_TIMELINE |
			   RTA_COMPAT_DRIVER_FEATURES,
	.open = rta_client_open,
	.postclose = rta_client_postclose,
	.show_fdinfo = rta_client_show_fdinfo,
	.gem_create_object = rta_bo_alloc_object,
	.gem_prime_import = rta_prime_import,
	.ioctls = rta_ioctls,
	.num_ioctls = ARRAY_SIZE(rta_ioctls),
	.fops = &rta_fops,
	.name = KBUILD_MODNAME,
	.desc = RTA_DESCRIPTION,
	.major = 1,
	.minor = 1,
};

static void rta_release_vram(struct drm_device *drm, void *vram)
{
	rta_vram_fini(vram);
}

static int rta_probe_vram(struct rta_device *rta)
{
	struct device *dev = rta->drm.dev;
	struct resource *bar = &to_pci_dev(dev)->resource[RTA_BAR_VRAM];
	u64 size = (u64)rta_hw_read(rta, RTA_REG_VRAM_MIB) * SZ_1M;
	void __iomem *map;

	if (!size || size > resource_size(bar))
		return dev_err_probe(dev, -ENODEV, "%llu bytes of VRAM behind %pR\n", size, bar);

	if (!devm_request_mem_region(dev, bar->start, size, KBUILD_MODNAME))
		return -EBUSY;

	map = devm_ioremap_wc(dev, bar->start, size);
	if (!map)
		return -ENOMEM;

	rta_vram_init(&rta->vram, bar->start, map, size);
	return drmm_add_action_or_reset(&rta->drm, rta_release_vram, &rta->vram);
}

static int rta_probe(struct pci_dev *pdev, const struct pci_device_id *id)
{
	struct rta_device *rta;
	int ret;

	rta = devm_drm_dev_alloc(&pdev->dev, &rta_drm_driver, struct rta_device, drm);
	if (IS_ERR(rta))
		return PTR_ERR(rta);

	pci_set_drvdata(pdev, rta);
	init_rwsem(&rta->bars_lock);
	INIT_LIST_HEAD(&rta->clients);
	INIT_LIST_HEAD(&rta->bos);

	ret = drmm_mutex_init(&rta->drm, &rta->clients_lock);
	if (ret)
		return ret;

	ret = drmm_mutex_init(&rta->drm, &rta->bos_lock);
	if (ret)
		return ret;

	ret = rta_hw_init(rta);
	if (ret)
		return ret;

	rta->dma_reach = rta_dma_find_reach(&pdev->dev);

	ret = rta_probe_vram(rta);
	if (ret)
		return ret;

	ret = rta_coredump_init(rta);
	if (ret)
		return ret;

	ret = rta_engine_init(rta);
	if (ret)
		return ret;

	ret = rta_sched_init(rta);
	if (ret)
		return ret;

	/* Error recovery restores this. */
	ret = pci_save_state(pdev);
	if (ret)
		return ret;

	rta_debugfs_init(rta);
	ret = drm_dev_register(&rta->drm, 0);
	if (ret)
		return ret;

	rta_pm_init(rta);
	return 0;
}

/* Files, mappings and fences live on. Nothing that the card could reach does. */
static void rta_remove(struct pci_dev *pdev)
{
	struct rta_device *rta = pci_get_drvdata(pdev);

	/* First, because unplugging waits for ioctls that may be waiting for a job. */
	rta_engine_shut_down(rta);
	drm_dev_unplug(&rta->drm);
	rta_pm_fini(rta);

	/* The card may have been pulled out while the machine slept. */
	drm_sched_wqueue_start(&rta->sched->base);

	rta_client_free_tables_all(rta);
	rta_bo_unmap_dma_all(rta);
}

static void rta_shutdown(struct pci_dev *pdev)
{
	rta_engine_shut_down(pci_get_drvdata(pdev));
}

static const struct pci_device_id rta_pci_ids[] = {
	{ PCI_DEVICE(RTA_PCI_VENDOR, RTA_PCI_DEVICE) },
	{},
};
MODULE_DEVICE_TABLE(pci, rta_pci_ids);

static struct pci_driver rta_pci_driver = {
	.name = KBUILD_MODNAME,
	.id_table = rta_pci_ids,
	.probe = rta_probe,
	.remove = rta_remove,
	.shutdown = rta_shutdown,
	.err_handler = &rta_error_handlers,
	.driver.pm = pm_ptr(&rta_pm_ops),
};

static int __init rta_init(void)
{
	u64 memory = PFN_PHYS(totalram_pages());
	int ret;

	rta_buffer_budget.limit = (u64)rta_system_heap_mib * SZ_1M ?: ALIGN_DOWN(memory / 2, SZ_1M);
	rta_table_budget.limit = memory / RTA_TABLE_BUDGET_SHARE;

	rta_cleanup_wq = alloc_workqueue("rtaccel-cleanup", WQ_UNBOUND, 0);
	if (!rta_cleanup_wq)
		return -ENOMEM;

	ret = pci_register_driver(&rta_pci_driver);
	if (ret)
		destroy_workqueue(rta_cleanup_wq);
	return ret;
}
module_init(rta_init);

static void __exit rta_exit(void)
{
	pci_unregister_driver(&rta_pci_driver);
	destroy_workqueue(rta_cleanup_wq);
	WARN_ON(atomic64_read(&rta_buffer_budget.used) || atomic64_read(&rta_table_budget.used));
}
module_exit(rta_exit);

MODULE_DESCRIPTION(RTA_DESCRIPTION);
MODULE_LICENSE("Dual MIT/GPL");
