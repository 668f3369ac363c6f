// SPDX-License-Identifier: MIT

#include <fcntl.h>
#include <limits.h>
#include <linux/pci_regs.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "machine.h"

#define TIMEOUT_PATH "/sys/module/rtaccel/parameters/job_timeout_ms"

/* The root table of an empty address space, and the kernel's index of it. */
#define EMPTY_CLIENT_SIZE (2 * PAGE)

const char *read_text(const char *path)
{
	static char text[256 * KIB];
	int fd = open(path, O_RDONLY);
	size_t length = 0;
	ssize_t got;

	if (fd < 0)
		return NULL;

	while ((got = read(fd, text + length, sizeof(text) - 1 - length)) > 0)
		length += got;
	CHECK_EQ(got, 0);
	close(fd);
	text[length] = '\0';
	return text;
}

void write_text(const char *path, const char *text)
{
	int fd = open(path, O_WRONLY | O_TRUNC);

	check_true(fd >= 0 && write(fd, text, strlen(text)) > 0, path, __FILE__, __LINE__);
	close(fd);
}

static void write_number(const char *path, unsigned int value)
{
	char text[16];

	snprintf(text, sizeof(text), "%u", value);
	write_text(path, text);
}

__u64 text_value(const char *text, const char *key)
{
	size_t length = strlen(key);
	__u64 value;
	char *unit;

	while (text && (strncmp(text, key, length) != 0 || text[length] != ':')) {
		text = strchr(text, '\n');
		if (text)
			text++;
	}
	check_true(text, key, __FILE__, __LINE__);

	value = strtoull(text + length + 1, &unit, 0);
	if (!strncmp(unit, " KiB", 4))
		return value * KIB;
	return strncmp(unit, " MiB", 4) ? value : value * MIB;
}

const char *pci_address(const struct client *client)
{
	static char target[PATH_MAX];
	struct stat node;
	char path[64];

	CHECK(!fstat(client->fd, &node));
	snprintf(path, sizeof(path), "/sys/dev/char/%u:%u/device", major(node.st_rdev),
		 minor(node.st_rdev));
	CHECK(realpath(path, target));
	return basename(target);
}

const char *device_file(const char *address, const char *name)
{
	static char path[128];

	snprintf(path, sizeof(path), "/sys/bus/pci/devices/%s/%s", address, name);
	return path;
}

struct client client_open_at(const char *address)
{
	for (unsigned int card = 0;; card++) {
		struct client client = client_open_card(card);

		if (!strcmp(pci_address(&client), address))
			return client;
		client_close(&client);
	}
}

const char *debugfs_path(const struct client *client, const char *name)
{
	static char path[PATH_MAX];

	snprintf(path, sizeof(path), "/sys/kernel/debug/dri/%s/%s", pci_address(client), name);
	return path;
}

__u64 ring_value(const struct client *client, const char *key)
{
	return text_value(read_text(debugfs_path(client, "ring")), key);
}

const char *fdinfo_text(const struct client *client)
{
	char path[64];

	snprintf(path, sizeof(path), "/proc/self/fdinfo/%d", client->fd);
	return read_text(path);
}

const char *address_space_text(const struct client *client)
{
	const char *text;
	char heading[64];

	snprintf(heading, sizeof(heading), "client: %llu\n",
		 text_value(fdinfo_text(client), "drm-client-id"));
	text = read_text(debugfs_path(client, "address_spaces"));
	CHECK(text);
	text = strstr(text, heading);
	CHECK(text);
	return text;
}

void inject(const struct client *client, __u32 errors)
{
	write_number(debugfs_path(client, "inject"), errors);
}

unsigned int get_job_timeout(void)
{
	const char *text = read_text(TIMEOUT_PATH);

	CHECK(text);
	return strtoul(text, NULL, 10);
}

void set_job_timeout(unsigned int ms)
{
	write_number(TIMEOUT_PATH, ms);
}

void driver_control(const char *action, const char *address)
{
	char path[64];

	snprintf(path, sizeof(path), "/sys/bus/pci/drivers/rtaccel/%s", action);
	write_text(path, address);
}

void cut_off_from_memory(const struct client *client)
{
	const __u8 command = PCI_COMMAND_MEMORY;
	int config = open(device_file(pci_address(client), "config"), O_WRONLY);

	CHECK_EQ(pwrite(config, &command, 1, PCI_COMMAND), 1);
	close(config);
}

/* Card N is on bus N + 1. */
long vm_card_number(const char *address)
{
	return strtol(strchr(address, ':') + 1, NULL, 16) - 1;
}

void vm_request(const char *request, const char *address)
{
	char line[48];

	snprintf(line, sizeof(line), "%s %ld\n", request, vm_card_number(address));
	write_text("/dev/vm-control", line);
}

__u64 memory_statistic(const char *key)
{
	return text_value(read_text("/proc/meminfo"), key) * KIB;
}

const char *take_coredump(const struct client *client)
{
	const char *path = device_file(pci_address(client), "devcoredump/data");
	const char *text = read_text(path);

	if (text) {
		write_text(path, "1");
		CHECK_SOON(access(path, F_OK));
	}
	return text;
}

void check_driver_holds_nothing(void)
{
	for (unsigned int card = 0;; card++) {
		int fd = card_open(card);

		if (fd < 0) {
			CHECK(card > 0);
			return;
		}
		CHECK_SOON(query_heaps(fd).vram_used == 0);
		CHECK_SOON(query_heaps(fd).system_used == EMPTY_CLIENT_SIZE);
		close(fd);
	}
}
