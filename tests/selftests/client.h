/* SPDX-License-Identifier: MIT */

/*
 * The driver's interface, thinly wrapped. A function that returns int passes on 0 or a negative
 * errno; the others check for success. Tests leave it to their exit to free things.
 */

#ifndef CLIENT_H
#define CLIENT_H

#include <errno.h>
#include <stdint.h>

#include "check.h"
#include "drm/rtaccel_drm.h"
#include "rtaccel/mmu.h"
#include "rtaccel/packets.h"

#define VRAM DRM_RTACCEL_HEAP_VRAM
#define SYSTEM DRM_RTACCEL_HEAP_SYSTEM
#define PAGE RTA_PAGE_SIZE
#define LARGE_PAGE RTA_LARGE_PAGE_SIZE

/* buffer_new() leaves the addresses from here on to the test. */
#define FREE_ADDRESS 0x10000000000ULL

#define USER_POINTER(pointer) ((__u64)(uintptr_t)(pointer))

/* Bound, and mapped for the CPU. */
struct buffer {
	__u32 handle;
	__u64 size;
	__u64 address;
	__u32 *words;
};

struct client {
	int fd;
	struct drm_rtaccel_card_info info;
	__u64 next_address;

	/* Packets go here; those from stream_start to stream_end are not yet in a stream. */
	struct buffer packets;
	__u32 stream_start;
	__u32 stream_end;
};

/* The render node of the card-th card, or a negative errno. */
int card_open(unsigned int card);
struct client client_open_card(unsigned int card);
struct client client_open(void);
void client_close(struct client *client);

int try_ioctl(int fd, unsigned long request, void *argument);
struct drm_rtaccel_array array_of(const void *elements, __u32 count, __u32 stride);
int query(int fd, __u32 type, void *answer, __u32 size);
struct drm_rtaccel_heap_info query_heaps(int fd);
__u64 query_clock(const struct client *client);
struct drm_rtaccel_fault_info query_fault(const struct client *client);

int bo_create(const struct client *client, __u64 size, __u32 heap, __u32 flags, __u32 *handle);
__u32 bo_new(const struct client *client, __u64 size, __u32 heap, __u32 flags);
int bo_userptr(const struct client *client, void *memory, __u64 size, __u32 flags, __u32 *handle);
struct drm_rtaccel_bo_info bo_info(const struct client *client, __u32 handle);
void *bo_map(const struct client *client, __u32 handle);
void bo_close(const struct client *client, __u32 handle);
int bo_export(const struct client *client, __u32 handle, int *fd);
int bo_import(const struct client *client, int fd, __u32 *handle);

int bind_op(const struct client *client, struct drm_rtaccel_bind_op op);
void bind_range(const struct client *client, __u64 address, __u64 size, __u32 handle, __u64 offset);
void unbind_range(const struct client *client, __u64 address, __u64 size);

struct buffer buffer_of(struct client *client, __u32 handle);
struct buffer buffer_new(struct client *client, __u64 size, __u32 heap);
struct buffer buffer_new_shared(struct client *client, __u64 size, __u32 heap, int *fd);
struct buffer buffer_import(struct client *client, int fd);
void buffer_free(const struct client *client, const struct buffer *buffer);

#endif
