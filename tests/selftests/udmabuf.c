// SPDX-License-Identifier: MIT

#include <fcntl.h>
#include <linux/udmabuf.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "harness.h"
#include "udmabuf.h"

int udmabuf_new(__u64 size, __u32 **map)
{
	struct udmabuf_create args = { .size = size };
	int device = open("/dev/udmabuf", O_RDWR);
	int memory = memfd_create("udmabuf", MFD_ALLOW_SEALING);
	int dmabuf;

	if (device < 0)
		skip("/dev/udmabuf cannot be opened");

	CHECK(memory >= 0 && !ftruncate(memory, size));
	CHECK(!fcntl(memory, F_ADD_SEALS, F_SEAL_SHRINK));
	args.memfd = memory;
	dmabuf = ioctl(device, UDMABUF_CREATE, &args);
	CHECK(dmabuf >= 0);

	if (map) {
		*map = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, memory, 0);
		CHECK(*map != MAP_FAILED);
	}
	close(memory);
	close(device);
	return dmabuf;
}
