// SPDX-License-Identifier: GPL-2.0-only OR MIT

/*
 * Resets that the PCI core makes: through sysfs, or to recover from an error.
 *
 * Unlike the card's own reset, these lose VRAM. So does an error that leaves the
 * link up, since the transaction that it dropped may have been a write to VRAM.
 * The clients that have had VRAM, or have a job on the ring, are lost. Page tables
 * are in system memory, so all others go on.
 */

#include <drm/drm_print.h>

#include "rta_device.h"
#include "rta_error.h"
#include "rta_trace.h"

static void rta_error_reset_prepare(struct pci_dev *pdev)
{
	struct rta_device *rta = pci_get_drvdata(pdev);

	rta_engine_disconnect(rta);

	/* Touching a BAR that is turned off is fatal on some machines. New page faults wait. */
	down_write(&rta->bars_lock);
	unmap_mapping_range(rta->drm.anon_inode->i_mapping, 0, 0, 1);
	up_write(&rta->bars_lock);
}

static int rta_error_recover(struct pci_dev *pdev, const char *reason)
{
	struct rta_device *rta = pci_get_drvdata(pdev);
	int ret = rta_engine_reconnect(rta);

	trace_rta_reset(rta, reason, ret);
	if (ret) {
		drm_err(&rta->drm, "the card is out of use after a %s\n", reason);
		return ret;
	}

	/* Restoring the saved state has used it up. */
	pci_save_state(pdev);
	drm_notice(&rta->drm, "the card has lost its VRAM in a %s\n", reason);
	return 0;
}

static void rta_error_reset_done(struct pci_dev *pdev)
{
	rta_error_recover(pdev, "PCI reset");
}

static pci_ers_result_t rta_error_detected(struct pci_dev *pdev, pci_channel_state_t state)
{
	rta_error_reset_prepare(pdev);
	if (state != pci_channel_io_perm_failure)
		return PCI_ERS_RESULT_NEED_RESET;

	rta_engine_kill(pci_get_drvdata(pdev));
	return PCI_ERS_RESULT_DISCONNECT;
}

static pci_ers_result_t rta_error_slot_reset(struct pci_dev *pdev)
{
	pci_restore_state(pdev);
	if (rta_error_recover(pdev, "PCI error"))
		return PCI_ERS_RESULT_DISCONNECT;

	return PCI_ERS_RESULT_RECOVERED;
}

const struct pci_error_handlers rta_error_handlers = {
	.error_detected = rta_error_detected,
	.slot_reset = rta_error_slot_reset,
	.reset_prepare = rta_error_reset_prepare,
	.reset_done = rta_error_reset_done,
};
