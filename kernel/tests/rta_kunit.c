// SPDX-License-Identifier: GPL-2.0-only OR MIT

#include <kunit/device.h>
#include <linux/dma-mapping.h>
#include <linux/module.h>

#include "rta_compat.h"
#include "rta_kunit.h"

/* A device that can have DMA memory. It goes away with the test. */
struct device *rta_kunit_device(struct kunit *test)
{
	struct device *dev = kunit_device_register(test, "rtaccel-test");

	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, dev);
	KUNIT_ASSERT_EQ(test, dma_coerce_mask_and_coherent(dev, DMA_BIT_MASK(52)), 0);
	return dev;
}

MODULE_IMPORT_NS("EXPORTED_FOR_KUNIT_TESTING");
MODULE_DESCRIPTION("KUnit tests for rtaccel");
MODULE_LICENSE("Dual MIT/GPL");
