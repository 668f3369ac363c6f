# SPDX-License-Identifier: GPL-2.0-only OR MIT

# make -C <kernel build directory> M=$PWD

obj-m += kernel/
