// SPDX-License-Identifier: GPL-2.0-only OR MIT

#include <linux/debugfs.h>
#include <linux/seq_file.h>

#include <drm/drm_debugfs.h>
#include <drm/drm_print.h>

#include "rta_client.h"
#include "rta_debugfs.h"
#include "rta_hw.h"
#include "rta_pm.h"

static struct rta_device *rta_debugfs_device(struct seq_file *m)
{
	struct drm_debugfs_entry *entry = m->private;

	return to_rta_device(entry->dev);
}

static int rta_debugfs_ring(struct seq_file *m, void *data)
{
	struct rta_device *rta = rta_debugfs_device(m);
	struct drm_printer p = drm_seq_file_printer(m);
	int ret;

	/* Not rta_pm_enter(), which would wait for the very recovery that is being debugged. */
	ret = rta_pm_get(rta);
	if (ret)
		return ret;
	rta_engine_print(rta, &p);
	rta_pm_put(rta);
	return 0;
}

static int rta_debugfs_address_spaces(struct seq_file *m, void *data)
{
	struct rta_device *rta = rta_debugfs_device(m);
	struct drm_printer p = drm_seq_file_printer(m);
	struct rta_client *client;

	guard(mutex)(&rta->clients_lock);

	list_for_each_entry(client, &rta->clients, link) {
		rta_client_print(client, &p);
		drm_puts(&p, "\n");
	}
	return 0;
}

static int rta_debugfs_vram(struct seq_file *m, void *data)
{
	struct drm_printer p = drm_seq_file_printer(m);

	rta_vram_print(&rta_debugfs_device(m)->vram, &p);
	return 0;
}

static const struct drm_debugfs_info rta_debugfs_files[] = {
	{ .name = "ring", .show = rta_debugfs_ring },
	{ .name = "address_spaces", .show = rta_debugfs_address_spaces },
	{ .name = "vram", .show = rta_debugfs_vram },
};

/* Takes a mask of RTA_INJECT_*. */
static int rta_debugfs_inject(void *data, u64 errors)
{
	struct rta_device *rta = data;
	int ret, idx;

	if (errors > U32_MAX)
		return -EINVAL;

	ret = rta_pm_enter(rta, &idx);
	if (ret)
		return ret;
	rta_hw_write(rta, RTA_REG_INJECT, errors);
	rta_pm_exit(rta, idx);
	return 0;
}

DEFINE_DEBUGFS_ATTRIBUTE(rta_debugfs_inject_fops, NULL, rta_debugfs_inject, "%llu\n");

void rta_debugfs_init(struct rta_device *rta)
{
	struct dentry *root = rta->drm.debugfs_root;

	drm_debugfs_add_files(&rta->drm, rta_debugfs_files, ARRAY_SIZE(rta_debugfs_files));
	debugfs_create_file_unsafe("inject", 0200, root, rta, &rta_debugfs_inject_fops);
}
