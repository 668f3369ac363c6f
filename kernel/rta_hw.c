// SPDX-License-Identifier: GPL-2.0-only OR MIT

/* The card's identity, reset and clock. */

#include <linux/dma-mapping.h>
#include <linux/iopoll.h>
#include <linux/pci.h>

#include <drm/drm_print.h>

#include <rtaccel/mmu.h>

#include "rta_hw.h"

/* A software card has to stop its threads, on a host that may be busy. */
#define RTA_RESET_TIMEOUT_US (10 * USEC_PER_SEC)
#define RTA_RESET_POLL_US 1000

/* Leaves the card idle, and able to reach system memory. */
int rta_hw_init(struct rta_device *rta)
{
	struct device *dev = rta->drm.dev;
	struct pci_dev *pdev = to_pci_dev(dev);
	u32 version;
	int ret;

	ret = pcim_enable_device(pdev);
	if (ret)
		return ret;

	if (pci_resource_len(pdev, RTA_BAR_REGS) < RTA_BAR_REGS_SIZE)
		return -ENODEV;

	rta->regs = devm_ioremap_resource(dev, &pdev->resource[RTA_BAR_REGS]);
	if (IS_ERR(rta->regs))
		return PTR_ERR(rta->regs);

	/* Other experimental devices may use the same PCI ID. */
	if (rta_hw_read(rta, RTA_REG_MAGIC) != RTA_MAGIC)
		return -ENODEV;

	version = rta_hw_read(rta, RTA_REG_VERSION);
	if (version != RTA_VERSION)
		return dev_err_probe(dev, -ENODEV, "unknown card version %u\n", version);

	rta->cores = rta_hw_read(rta, RTA_REG_CORES);

	ret = dma_set_mask_and_coherent(dev,
					(RTA_PTE_ADDRESS & ~RTA_PHYS_SYSTEM) | (RTA_PAGE_SIZE - 1));
	if (ret)
		return ret;
	dma_set_max_seg_size(dev, UINT_MAX);

	ret = rta_hw_reset(rta);
	if (ret)
		return dev_err_probe(dev, ret, "the card does not reset\n");

	pci_set_master(pdev);
	return 0;
}

/* On success the card touches no memory until the ring is started. */
int rta_hw_reset(struct rta_device *rta)
{
	u32 status;
	int ret;

	rta_hw_write(rta, RTA_REG_RESET, 1);
	ret = readl_poll_timeout(rta->regs + RTA_REG_STATUS, status,
				 status == RTA_HW_GONE || !(status & RTA_STATUS_RESETTING),
				 RTA_RESET_POLL_US, RTA_RESET_TIMEOUT_US);

	return status == RTA_HW_GONE ? -ENODEV : ret;
}

static bool rta_hw_dma_is_pending(struct pci_dev *pdev)
{
	u16 status;

	return !pcie_capability_read_word(pdev, PCI_EXP_DEVSTA, &status) &&
	       !PCI_POSSIBLE_ERROR(status) && status & PCI_EXP_DEVSTA_TRPND;
}

/*
 * For a card that may not have reset. Without bus mastering it starts no access,
 * but those under way have yet to end. The answer to a read cannot overtake the
 * card's writes, and says whether any of its own reads is outstanding.
 */
void rta_hw_stop_dma(struct rta_device *rta)
{
	struct pci_dev *pdev = to_pci_dev(rta->drm.dev);
	bool pending;

	pci_clear_master(pdev);
	if (read_poll_timeout(rta_hw_dma_is_pending, pending, !pending, RTA_RESET_POLL_US,
			      RTA_RESET_TIMEOUT_US, false, pdev))
		drm_err(&rta->drm, "the card does not end its transactions\n");
}

void rta_hw_start_ring(struct rta_device *rta, const struct rta_ring *ring)
{
	u64 base = RTA_PHYS_SYSTEM | ring->dma;

	rta_hw_write(rta, RTA_REG_RING_BASE_LO, lower_32_bits(base));
	rta_hw_write(rta, RTA_REG_RING_BASE_HI, upper_32_bits(base));
	rta_hw_write(rta, RTA_REG_RING_SIZE, ring->size);
	rta_hw_write(rta, RTA_REG_CONTROL, RTA_CONTROL_RING | RTA_CONTROL_IRQ);
}

u64 rta_hw_clock(struct rta_device *rta)
{
	u32 high, low;

	do {
		high = rta_hw_read(rta, RTA_REG_CLOCK_HI);
		low = rta_hw_read(rta, RTA_REG_CLOCK_LO);
	} while (high != rta_hw_read(rta, RTA_REG_CLOCK_HI));

	return (u64)high << 32 | low;
}

void rta_hw_read_state(struct rta_device *rta, struct rta_hw_state *state)
{
	state->control = rta_hw_read(rta, RTA_REG_CONTROL);
	state->status = rta_hw_read(rta, RTA_REG_STATUS);
	state->head = rta_hw_read(rta, RTA_REG_RING_HEAD);
	state->tail = rta_hw_read(rta, RTA_REG_RING_TAIL);
}

void rta_hw_print_state(const struct rta_hw_state *state, struct drm_printer *p)
{
	drm_printf(p, "control: %#x\n", state->control);
	drm_printf(p, "status: %#x\n", state->status);
	drm_printf(p, "head: %u\n", state->head);
	drm_printf(p, "tail: %u\n", state->tail);
}
