# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# Behind an IOMMU, where an access to memory that the driver has not mapped is a fault.
source "$(dirname "$0")/host.sh"

in_guest --debug --iommu --cards 2 -- translated \
   'selftests bind/* isolation/* lifetime/* share/* structure/* user/* memory/cpu_* !*/module_*' \
   'selftests power/suspend_* power/idle_* reset/bus_*' 'stress 3'
