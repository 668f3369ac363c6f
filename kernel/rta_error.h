/* SPDX-License-Identifier: GPL-2.0-only OR MIT */

#ifndef RTA_ERROR_H
#define RTA_ERROR_H

#include <linux/pci.h>

extern const struct pci_error_handlers rta_error_handlers;

#endif
