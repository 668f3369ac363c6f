// SPDX-License-Identifier: MIT

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "client.h"

#define FIRST_RENDER_MINOR 128
#define RENDER_MINORS 64
#define PACKETS_SIZE (64 * KIB)

int try_ioctl(int fd, unsigned long request, void *argument)
{
	while (ioctl(fd, request, argument)) {
		if (errno != EINTR)
			return -errno;
	}
	return 0;
}

int card_open(unsigned int card)
{
	for (int minor = FIRST_RENDER_MINOR; minor < FIRST_RENDER_MINOR + RENDER_MINORS; minor++) {
		char path[32], name[16] = "";
		struct drm_version version = { .name = name, .name_len = sizeof(name) - 1 };
		int fd;

		snprintf(path, sizeof(path), "/dev/dri/renderD%d", minor);
		fd = open(path, O_RDWR | O_CLOEXEC);
		if (fd < 0 && errno == ENOMEM)
			return -ENOMEM;
		if (fd < 0)
			continue;

		if (!try_ioctl(fd, DRM_IOCTL_VERSION, &version) && !strcmp(name, "rtaccel") &&
		    !card--)
			return fd;
		close(fd);
	}
	return -ENODEV;
}

struct client client_open_card(unsigned int card)
{
	struct client client = { .fd = card_open(card) };

	CHECK(client.fd >= 0);
	CHECK_EQ(query(client.fd, DRM_RTACCEL_QUERY_CARD, &client.info, sizeof(client.info)), 0);
	client.next_address = client.info.va_start;
	client.packets = buffer_new(&client, PACKETS_SIZE, SYSTEM);
	return client;
}

struct client client_open(void)
{
	return client_open_card(0);
}

/* Any other mapping of the client's keeps its file open. */
void client_close(struct client *client)
{
	CHECK(!munmap(client->packets.words, client->packets.size));
	CHECK(!close(client->fd));
}

struct drm_rtaccel_array array_of(const void *elements, __u32 count, __u32 stride)
{
	return (struct drm_rtaccel_array){ USER_POINTER(elements), count, stride };
}

int query(int fd, __u32 type, void *answer, __u32 size)
{
	struct drm_rtaccel_query args = { type, size, USER_POINTER(answer) };

	return try_ioctl(fd, DRM_IOCTL_RTACCEL_QUERY, &args);
}

struct drm_rtaccel_heap_info query_heaps(int fd)
{
	struct drm_rtaccel_heap_info info = {};

	CHECK_EQ(query(fd, DRM_RTACCEL_QUERY_HEAPS, &info, sizeof(info)), 0);
	return info;
}

__u64 query_clock(const struct client *client)
{
	struct drm_rtaccel_clock_info info = {};

	CHECK_EQ(query(client->fd, DRM_RTACCEL_QUERY_CLOCK, &info, sizeof(info)), 0);
	return info.ns;
}

struct drm_rtaccel_fault_info query_fault(const struct client *client)
{
	struct drm_rtaccel_fault_info info = {};

	CHECK_EQ(query(client->fd, DRM_RTACCEL_QUERY_FAULT, &info, sizeof(info)), 0);
	return info;
}

int bo_create(const struct client *client, __u64 size, __u32 heap, __u32 flags, __u32 *handle)
{
	struct drm_rtaccel_bo_create args = { .size = size, .heap = heap, .flags = flags };
	int ret = try_ioctl(client->fd, DRM_IOCTL_RTACCEL_BO_CREATE, &args);

	*handle = args.handle;
	return ret;
}

__u32 bo_new(const struct client *client, __u64 size, __u32 heap, __u32 flags)
{
	__u32 handle;

	CHECK_EQ(bo_create(client, size, heap, flags, &handle), 0);
	return handle;
}

int bo_userptr(const struct client *client, void *memory, __u64 size, __u32 flags, __u32 *handle)
{
	struct drm_rtaccel_bo_userptr args = { USER_POINTER(memory), size, flags };
	int ret = try_ioctl(client->fd, DRM_IOCTL_RTACCEL_BO_USERPTR, &args);

	*handle = args.handle;
	return ret;
}

struct drm_rtaccel_bo_info bo_info(const struct client *client, __u32 handle)
{
	struct drm_rtaccel_bo_info info = { .handle = handle };

	CHECK_EQ(try_ioctl(client->fd, DRM_IOCTL_RTACCEL_BO_INFO, &info), 0);
	return info;
}

void *bo_map(const struct client *client, __u32 handle)
{
	struct drm_rtaccel_bo_info info = bo_info(client, handle);
	void *map = mmap(NULL, info.size, PROT_READ | PROT_WRITE, MAP_SHARED, client->fd,
			 info.mmap_offset);

	CHECK(map != MAP_FAILED);
	return map;
}

void bo_close(const struct client *client, __u32 handle)
{
	struct drm_gem_close args = { .handle = handle };

	CHECK_EQ(try_ioctl(client->fd, DRM_IOCTL_GEM_CLOSE, &args), 0);
}

int bo_export(const struct client *client, __u32 handle, int *fd)
{
	struct drm_prime_handle args = { .handle = handle, .flags = DRM_CLOEXEC | DRM_RDWR };
	int ret = try_ioctl(client->fd, DRM_IOCTL_PRIME_HANDLE_TO_FD, &args);

	*fd = args.fd;
	return ret;
}

int bo_import(const struct client *client, int fd, __u32 *handle)
{
	struct drm_prime_handle args = { .fd = fd };
	int ret = try_ioctl(client->fd, DRM_IOCTL_PRIME_FD_TO_HANDLE, &args);

	*handle = args.handle;
	return ret;
}

int bind_op(const struct client *client, struct drm_rtaccel_bind_op op)
{
	struct drm_rtaccel_vm_bind args = { .ops = array_of(&op, 1, sizeof(op)) };

	return try_ioctl(client->fd, DRM_IOCTL_RTACCEL_VM_BIND, &args);
}

void bind_range(const struct client *client, __u64 address, __u64 size, __u32 handle, __u64 offset)
{
	CHECK_EQ(bind_op(client, (struct drm_rtaccel_bind_op){ address, size, offset, handle }), 0);
}

void unbind_range(const struct client *client, __u64 address, __u64 size)
{
	bind_range(client, address, size, 0, 0);
}

/* Each buffer starts on a large page, and has unmapped addresses after it. */
struct buffer buffer_of(struct client *client, __u32 handle)
{
	struct buffer buffer = {
		.handle = handle,
		.size = bo_info(client, handle).size,
		.address = client->next_address,
		.words = bo_map(client, handle),
	};

	client->next_address += (buffer.size / LARGE_PAGE + 1) * LARGE_PAGE;
	bind_range(client, buffer.address, buffer.size, handle, 0);
	return buffer;
}

struct buffer buffer_new(struct client *client, __u64 size, __u32 heap)
{
	return buffer_of(client, bo_new(client, size, heap, 0));
}

struct buffer buffer_new_shared(struct client *client, __u64 size, __u32 heap, int *fd)
{
	__u32 handle = bo_new(client, size, heap, DRM_RTACCEL_BO_SHAREABLE);

	CHECK_EQ(bo_export(client, handle, fd), 0);
	return buffer_of(client, handle);
}

struct buffer buffer_import(struct client *client, int fd)
{
	__u32 handle;

	CHECK_EQ(bo_import(client, fd, &handle), 0);
	return buffer_of(client, handle);
}

void buffer_free(const struct client *client, const struct buffer *buffer)
{
	CHECK(!munmap(buffer->words, buffer->size));
	unbind_range(client, buffer->address, buffer->size);
	bo_close(client, buffer->handle);
}
