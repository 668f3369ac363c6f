/* SPDX-License-Identifier: GPL-2.0-only OR MIT */

#ifndef RTA_KUNIT_H
#define RTA_KUNIT_H

#include <kunit/test.h>

struct device *rta_kunit_device(struct kunit *test);

#endif
