// SPDX-License-Identifier: MIT

/* A machine whose DMA goes through bounce buffers. The other tests show that our own work there. */

#include <stdio.h>
#include <string.h>
#include <sys/mman.h>

#include "harness.h"
#include "machine.h"
#include "udmabuf.h"

static struct client open_with_bounce_buffers(void)
{
	if (!strstr(read_text("/proc/cmdline"), "swiotlb=force"))
		skip("needs swiotlb=force");
	return client_open();
}

TEST(memory_that_would_bounce_is_refused)
{
	struct client client = open_with_bounce_buffers();
	void *own = mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	__u32 handle;

	CHECK_EQ(bo_import(&client, udmabuf_new(PAGE, NULL), &handle), -EOPNOTSUPP);
	CHECK_EQ(bo_userptr(&client, own, PAGE, 0, &handle), -EOPNOTSUPP);
}

TEST_THAT(NEEDS_EXCLUSIVE, system_buffer_goes_with_its_card)
{
	struct client client = open_with_bounce_buffers();
	struct buffer buffer = buffer_new(&client, MIB, SYSTEM);
	char address[32];

	snprintf(address, sizeof(address), "%s", pci_address(&client));
	fill_random(buffer.words, MIB, 1);
	driver_control("unbind", address);
	CHECK(all_words_are(buffer.words, MIB, 0));
	driver_control("bind", address);
}
