// SPDX-License-Identifier: MIT

/* The released interface. A line may be added here, but none may ever change. */

#include "harness.h"

#define SIZE(type, size) CHECK_EQ(sizeof(struct drm_rtaccel_##type), size)
#define FIELD(type, field, offset) CHECK_EQ(offsetof(struct drm_rtaccel_##type, field), offset)

TEST_THAT(NEEDS_NOTHING, ioctl_numbers_stay)
{
	CHECK_EQ(DRM_IOCTL_RTACCEL_QUERY, 0xc0106440);
	CHECK_EQ(DRM_IOCTL_RTACCEL_BO_CREATE, 0xc0186441);
	CHECK_EQ(DRM_IOCTL_RTACCEL_BO_INFO, 0xc0206442);
	CHECK_EQ(DRM_IOCTL_RTACCEL_VM_BIND, 0xc0186443);
	CHECK_EQ(DRM_IOCTL_RTACCEL_SUBMIT, 0x40386444);
	CHECK_EQ(DRM_IOCTL_RTACCEL_BO_USERPTR, 0xc0186445);
}

TEST_THAT(NEEDS_NOTHING, constants_stay)
{
	CHECK_EQ(DRM_RTACCEL_HEAP_VRAM, 0);
	CHECK_EQ(DRM_RTACCEL_HEAP_SYSTEM, 1);
	CHECK_EQ(DRM_RTACCEL_QUERY_CARD, 0);
	CHECK_EQ(DRM_RTACCEL_QUERY_HEAPS, 1);
	CHECK_EQ(DRM_RTACCEL_QUERY_CLOCK, 2);
	CHECK_EQ(DRM_RTACCEL_QUERY_FAULT, 3);
	CHECK_EQ(DRM_RTACCEL_FAULT_NONE, 0);
	CHECK_EQ(DRM_RTACCEL_FAULT_READ, 1);
	CHECK_EQ(DRM_RTACCEL_FAULT_WRITE, 2);
	CHECK_EQ(DRM_RTACCEL_FAULT_READ_ONLY, 3);
	CHECK_EQ(DRM_RTACCEL_FAULT_PACKET, 4);
	CHECK_EQ(DRM_RTACCEL_FAULT_SHADER, 5);
	CHECK_EQ(DRM_RTACCEL_FAULT_STRUCTURE, 6);
	CHECK_EQ(DRM_RTACCEL_FAULT_RESOURCES, 7);
	CHECK_EQ(DRM_RTACCEL_FAULT_TIMEOUT, 8);
	CHECK_EQ(DRM_RTACCEL_FAULT_CARD, 9);
	CHECK_EQ(DRM_RTACCEL_BO_SHAREABLE, 1);
	CHECK_EQ(DRM_RTACCEL_BO_IMPORTED, 2);
	CHECK_EQ(DRM_RTACCEL_BO_USER, 4);
	CHECK_EQ(DRM_RTACCEL_BO_READ_ONLY, 8);
	CHECK_EQ(DRM_RTACCEL_BIND_READ_ONLY, 1);
}

TEST_THAT(NEEDS_NOTHING, query_layouts_stay)
{
	SIZE(query, 16);
	FIELD(query, type, 0);
	FIELD(query, size, 4);
	FIELD(query, pointer, 8);

	SIZE(card_info, 72);
	FIELD(card_info, version, 0);
	FIELD(card_info, cores, 4);
	FIELD(card_info, va_start, 8);
	FIELD(card_info, va_end, 16);
	FIELD(card_info, max_bo_size, 24);
	FIELD(card_info, page_size, 32);
	FIELD(card_info, large_page_size, 36);
	FIELD(card_info, queue_count, 40);
	FIELD(card_info, max_queued_jobs, 44);
	FIELD(card_info, max_streams, 48);
	FIELD(card_info, max_syncs, 52);
	FIELD(card_info, max_bind_ops, 56);
	FIELD(card_info, max_mappings, 60);
	FIELD(card_info, job_timeout_ms, 64);
	FIELD(card_info, pad, 68);

	SIZE(heap_info, 32);
	FIELD(heap_info, vram_size, 0);
	FIELD(heap_info, vram_used, 8);
	FIELD(heap_info, system_size, 16);
	FIELD(heap_info, system_used, 24);

	SIZE(clock_info, 8);
	FIELD(clock_info, ns, 0);

	SIZE(fault_info, 24);
	FIELD(fault_info, cause, 0);
	FIELD(fault_info, queue, 4);
	FIELD(fault_info, address, 8);
	FIELD(fault_info, packet, 16);
}

TEST_THAT(NEEDS_NOTHING, memory_layouts_stay)
{
	SIZE(bo_create, 24);
	FIELD(bo_create, size, 0);
	FIELD(bo_create, heap, 8);
	FIELD(bo_create, flags, 12);
	FIELD(bo_create, handle, 16);
	FIELD(bo_create, pad, 20);

	SIZE(bo_userptr, 24);
	FIELD(bo_userptr, pointer, 0);
	FIELD(bo_userptr, size, 8);
	FIELD(bo_userptr, flags, 16);
	FIELD(bo_userptr, handle, 20);

	SIZE(bo_info, 32);
	FIELD(bo_info, handle, 0);
	FIELD(bo_info, pad, 4);
	FIELD(bo_info, size, 8);
	FIELD(bo_info, mmap_offset, 16);
	FIELD(bo_info, heap, 24);
	FIELD(bo_info, flags, 28);

	SIZE(array, 16);
	FIELD(array, pointer, 0);
	FIELD(array, count, 8);
	FIELD(array, stride, 12);

	SIZE(bind_op, 32);
	FIELD(bind_op, address, 0);
	FIELD(bind_op, size, 8);
	FIELD(bind_op, offset, 16);
	FIELD(bind_op, handle, 24);
	FIELD(bind_op, flags, 28);

	SIZE(vm_bind, 24);
	FIELD(vm_bind, ops, 0);
	FIELD(vm_bind, flags, 16);
	FIELD(vm_bind, done, 20);
}

TEST_THAT(NEEDS_NOTHING, submit_layouts_stay)
{
	SIZE(stream, 16);
	FIELD(stream, address, 0);
	FIELD(stream, size, 8);
	FIELD(stream, pad, 12);

	SIZE(sync, 16);
	FIELD(sync, handle, 0);
	FIELD(sync, flags, 4);
	FIELD(sync, point, 8);

	SIZE(submit, 56);
	FIELD(submit, queue, 0);
	FIELD(submit, flags, 4);
	FIELD(submit, streams, 8);
	FIELD(submit, waits, 24);
	FIELD(submit, signals, 40);
}
