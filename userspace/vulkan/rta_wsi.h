/* SPDX-License-Identifier: MIT */

#ifndef RTA_WSI_H
#define RTA_WSI_H

#include "rta_physical_device.h"

VkResult rta_wsi_init(struct rta_physical_device *pdev);
void rta_wsi_finish(struct rta_physical_device *pdev);

#endif
