/* SPDX-License-Identifier: MIT */

#ifndef _RTACCEL_DRM_H_
#define _RTACCEL_DRM_H_

#include "drm.h"

#if defined(__cplusplus)
extern "C" {
#endif

/**
 * DOC: Overview
 *
 * Each open file of the render node is a client. It has one device address
 * space, laid out by user space, and a few queues. Buffers never move and are
 * always resident, so a submission names no buffers: a job can reach whatever
 * is bound while it runs, and nothing else.
 *
 * Synchronization is explicit, through DRM syncobjs. Jobs neither wait for nor
 * set the implicit fences of a shared buffer.
 *
 * A job that faults or times out makes its client *lost*, for good. The
 * client's other jobs are dropped, their fences signal with an error, and
 * %DRM_RTACCEL_QUERY_FAULT tells why. Closing the file drops its jobs too.
 *
 * A PCI reset or error empties VRAM. Every client that has had a buffer there,
 * or has a job on the card, is then lost, and importing such a buffer fails
 * with -ESTALE. A new client is lost from the start only if the card is dead.
 */

/**
 * DOC: Rules for extending the interface
 *
 * - Structures have one layout for 32- and 64-bit callers: a 64-bit field is
 *   naturally aligned, sizes are multiples of 8, and pointers are __u64.
 * - Padding is explicit. Padding and unknown flags must be zero, or the call
 *   fails with -EINVAL.
 * - A structure only grows at its end, and zero in a new field keeps the old
 *   behaviour. The driver's minor version goes up with each addition.
 * - Arrays carry a stride. Elements from an older header are extended with
 *   zeroes; those from a newer one fail with -E2BIG unless the part that the
 *   kernel does not know is zero.
 * - Numbers of ioctls, queries, flags and causes are never reused.
 */

#define DRM_RTACCEL_QUERY 0x00
#define DRM_RTACCEL_BO_CREATE 0x01
#define DRM_RTACCEL_BO_INFO 0x02
#define DRM_RTACCEL_VM_BIND 0x03
#define DRM_RTACCEL_SUBMIT 0x04
#define DRM_RTACCEL_BO_USERPTR 0x05

#define DRM_IOCTL_RTACCEL_QUERY \
	DRM_IOWR(DRM_COMMAND_BASE + DRM_RTACCEL_QUERY, struct drm_rtaccel_query)
#define DRM_IOCTL_RTACCEL_BO_CREATE \
	DRM_IOWR(DRM_COMMAND_BASE + DRM_RTACCEL_BO_CREATE, struct drm_rtaccel_bo_create)
#define DRM_IOCTL_RTACCEL_BO_INFO \
	DRM_IOWR(DRM_COMMAND_BASE + DRM_RTACCEL_BO_INFO, struct drm_rtaccel_bo_info)
#define DRM_IOCTL_RTACCEL_VM_BIND \
	DRM_IOWR(DRM_COMMAND_BASE + DRM_RTACCEL_VM_BIND, struct drm_rtaccel_vm_bind)
#define DRM_IOCTL_RTACCEL_SUBMIT \
	DRM_IOW(DRM_COMMAND_BASE + DRM_RTACCEL_SUBMIT, struct drm_rtaccel_submit)
#define DRM_IOCTL_RTACCEL_BO_USERPTR \
	DRM_IOWR(DRM_COMMAND_BASE + DRM_RTACCEL_BO_USERPTR, struct drm_rtaccel_bo_userptr)

/**
 * struct drm_rtaccel_array - An array in user memory
 */
struct drm_rtaccel_array {
	/** @pointer: Address of the first element. Ignored if @count is 0. */
	__u64 pointer;

	/** @count: Number of elements. Past the array's limit, -E2BIG. */
	__u32 count;

	/**
	 * @stride: Size of an element as the caller knows it, 4096 at most.
	 * Ignored if @count is 0.
	 */
	__u32 stride;
};

/**
 * enum drm_rtaccel_heap - Where a buffer lives
 *
 * The CPU and the card see both heaps coherently. System memory for which the
 * machine cannot do that, be it new, imported or the caller's own, is refused
 * with -EOPNOTSUPP.
 */
enum drm_rtaccel_heap {
	/** @DRM_RTACCEL_HEAP_VRAM: On the card; write-combined for the CPU. */
	DRM_RTACCEL_HEAP_VRAM = 0,

	/** @DRM_RTACCEL_HEAP_SYSTEM: System memory; cached for the CPU. */
	DRM_RTACCEL_HEAP_SYSTEM = 1,
};

/**
 * enum drm_rtaccel_query_type - What %DRM_IOCTL_RTACCEL_QUERY returns
 */
enum drm_rtaccel_query_type {
	/** @DRM_RTACCEL_QUERY_CARD: A &struct drm_rtaccel_card_info. */
	DRM_RTACCEL_QUERY_CARD = 0,

	/** @DRM_RTACCEL_QUERY_HEAPS: A &struct drm_rtaccel_heap_info. */
	DRM_RTACCEL_QUERY_HEAPS = 1,

	/** @DRM_RTACCEL_QUERY_CLOCK: A &struct drm_rtaccel_clock_info. */
	DRM_RTACCEL_QUERY_CLOCK = 2,

	/** @DRM_RTACCEL_QUERY_FAULT: A &struct drm_rtaccel_fault_info. */
	DRM_RTACCEL_QUERY_FAULT = 3,
};

/**
 * struct drm_rtaccel_card_info - The card and the driver's limits
 */
struct drm_rtaccel_card_info {
	/** @version: Version of the card's packet and page formats. */
	__u32 version;

	/** @cores: Number of shader cores. */
	__u32 cores;

	/** @va_start: Lowest address that can be bound. Above 0. */
	__u64 va_start;

	/** @va_end: First address past those that can be bound. */
	__u64 va_end;

	/** @max_bo_size: Size of the largest buffer, in bytes. */
	__u64 max_bo_size;

	/** @page_size: Alignment of a binding's address, size and offset. */
	__u32 page_size;

	/**
	 * @large_page_size: A binding can use large pages where its address
	 * and its offset are equal modulo this.
	 */
	__u32 large_page_size;

	/** @queue_count: Queues that each client has. */
	__u32 queue_count;

	/** @max_queued_jobs: Unfinished jobs on one queue. */
	__u32 max_queued_jobs;

	/** @max_streams: Streams in one job. */
	__u32 max_streams;

	/** @max_syncs: Waits of one job, and likewise its signals. */
	__u32 max_syncs;

	/** @max_bind_ops: Operations in one %DRM_IOCTL_RTACCEL_VM_BIND. */
	__u32 max_bind_ops;

	/** @max_mappings: Separate mappings in an address space. */
	__u32 max_mappings;

	/** @job_timeout_ms: How long a job may run. */
	__u32 job_timeout_ms;

	/** @pad: Zero. */
	__u32 pad;
};

/**
 * struct drm_rtaccel_heap_info - Use of the heaps by all clients, in bytes
 */
struct drm_rtaccel_heap_info {
	/** @vram_size: Size of %DRM_RTACCEL_HEAP_VRAM. */
	__u64 vram_size;

	/** @vram_used: How much of it is allocated. */
	__u64 vram_used;

	/** @system_size: How much system memory the driver will hold. */
	__u64 system_size;

	/** @system_used: How much it holds, in buffers and page tables. */
	__u64 system_used;
};

/**
 * struct drm_rtaccel_clock_info - The card's clock
 */
struct drm_rtaccel_clock_info {
	/** @ns: What a timestamp packet would write now, in nanoseconds. */
	__u64 ns;
};

/**
 * enum drm_rtaccel_fault_cause - Why a client is lost
 */
enum drm_rtaccel_fault_cause {
	/** @DRM_RTACCEL_FAULT_NONE: It is not. */
	DRM_RTACCEL_FAULT_NONE = 0,

	/** @DRM_RTACCEL_FAULT_READ: A job read an unmapped address. */
	DRM_RTACCEL_FAULT_READ = 1,

	/** @DRM_RTACCEL_FAULT_WRITE: A job wrote to an unmapped address. */
	DRM_RTACCEL_FAULT_WRITE = 2,

	/** @DRM_RTACCEL_FAULT_READ_ONLY: A job wrote to a read-only mapping. */
	DRM_RTACCEL_FAULT_READ_ONLY = 3,

	/** @DRM_RTACCEL_FAULT_PACKET: An unknown or malformed packet. */
	DRM_RTACCEL_FAULT_PACKET = 4,

	/** @DRM_RTACCEL_FAULT_SHADER: A malformed shader, or one past a limit. */
	DRM_RTACCEL_FAULT_SHADER = 5,

	/** @DRM_RTACCEL_FAULT_STRUCTURE: A malformed acceleration structure. */
	DRM_RTACCEL_FAULT_STRUCTURE = 6,

	/** @DRM_RTACCEL_FAULT_RESOURCES: The card ran out of working memory. */
	DRM_RTACCEL_FAULT_RESOURCES = 7,

	/** @DRM_RTACCEL_FAULT_TIMEOUT: A job ran for too long. */
	DRM_RTACCEL_FAULT_TIMEOUT = 8,

	/** @DRM_RTACCEL_FAULT_CARD: The card has failed; no fault of the client. */
	DRM_RTACCEL_FAULT_CARD = 9,
};

/**
 * struct drm_rtaccel_fault_info - The client's first fault
 *
 * It is set before the fence of the job that faulted signals.
 */
struct drm_rtaccel_fault_info {
	/** @cause: An &enum drm_rtaccel_fault_cause. Any but 0 means lost. */
	__u32 cause;

	/** @queue: The queue of the job that faulted. */
	__u32 queue;

	/** @address: The device address that the fault concerns, or 0. */
	__u64 address;

	/** @packet: Device address of the packet that was running, or 0. */
	__u64 packet;
};

/**
 * struct drm_rtaccel_query - Argument of %DRM_IOCTL_RTACCEL_QUERY
 *
 * Like every ioctl, it fails with -ENODEV once the card has been removed.
 */
struct drm_rtaccel_query {
	/** @type: An &enum drm_rtaccel_query_type. */
	__u32 type;

	/**
	 * @size: In: bytes at @pointer, 4096 at most. The answer is cut to fit,
	 * or filled up with zeroes. Out: size of the kernel's structure.
	 */
	__u32 size;

	/** @pointer: Where to write the answer. Ignored if @size is 0. */
	__u64 pointer;
};

/**
 * enum drm_rtaccel_bo_flags - Properties of a buffer
 */
enum drm_rtaccel_bo_flags {
	/**
	 * @DRM_RTACCEL_BO_SHAREABLE: It can be exported as a dma-buf. Each
	 * such buffer that is bound adds a little to the cost of a submission.
	 */
	DRM_RTACCEL_BO_SHAREABLE = 1 << 0,

	/**
	 * @DRM_RTACCEL_BO_IMPORTED: It is another device's dma-buf. Only
	 * reported, never asked for.
	 */
	DRM_RTACCEL_BO_IMPORTED = 1 << 1,

	/**
	 * @DRM_RTACCEL_BO_USER: It is made of a process's own pages. Only
	 * reported, never asked for.
	 */
	DRM_RTACCEL_BO_USER = 1 << 2,

	/**
	 * @DRM_RTACCEL_BO_READ_ONLY: Binding it fails with -EACCES unless
	 * %DRM_RTACCEL_BIND_READ_ONLY is given. Only for a process's own pages.
	 */
	DRM_RTACCEL_BO_READ_ONLY = 1 << 3,
};

/**
 * struct drm_rtaccel_bo_create - Argument of %DRM_IOCTL_RTACCEL_BO_CREATE
 *
 * The new buffer reads as zero. Fails with -ENOMEM if the heap has no room.
 * %DRM_IOCTL_GEM_CLOSE drops the handle; mappings keep the buffer alive.
 */
struct drm_rtaccel_bo_create {
	/**
	 * @size: In: bytes, not 0; -E2BIG past
	 * &drm_rtaccel_card_info.max_bo_size. Out: rounded up to whole pages.
	 */
	__u64 size;

	/** @heap: An &enum drm_rtaccel_heap. */
	__u32 heap;

	/** @flags: 0 or %DRM_RTACCEL_BO_SHAREABLE. */
	__u32 flags;

	/** @handle: Out: the GEM handle. */
	__u32 handle;

	/** @pad: Must be zero. */
	__u32 pad;
};

/**
 * struct drm_rtaccel_bo_userptr - Argument of %DRM_IOCTL_RTACCEL_BO_USERPTR
 *
 * Since version 1.1. Makes a buffer of the pages that the caller has mapped in
 * a range. They stay pinned, and charged to %DRM_RTACCEL_HEAP_SYSTEM, until the
 * buffer is freed. If the caller unmaps the range or truncates its file, the
 * buffer keeps the old pages. It can be neither mapped nor exported.
 *
 * Fails with -ENOMEM if the heap has no room, and with -EFAULT if a page is not
 * mapped with the rights asked for or must not be pinned. Device memory must
 * not, and neither must a shared mapping of a file on disk, for writing. DAX
 * gives -EOPNOTSUPP.
 */
struct drm_rtaccel_bo_userptr {
	/** @pointer: Start of the range, a multiple of the CPU's page size. */
	__u64 pointer;

	/**
	 * @size: Its size in bytes, likewise, and not 0; -E2BIG past
	 * &drm_rtaccel_card_info.max_bo_size.
	 */
	__u64 size;

	/** @flags: 0 or %DRM_RTACCEL_BO_READ_ONLY. */
	__u32 flags;

	/** @handle: Out: the GEM handle. */
	__u32 handle;
};

/**
 * struct drm_rtaccel_bo_info - Argument of %DRM_IOCTL_RTACCEL_BO_INFO
 */
struct drm_rtaccel_bo_info {
	/** @handle: A GEM handle, created or imported. */
	__u32 handle;

	/** @pad: Must be zero. */
	__u32 pad;

	/** @size: Out: size in bytes. */
	__u64 size;

	/** @mmap_offset: Out: offset for a %MAP_SHARED mmap() of this file. */
	__u64 mmap_offset;

	/**
	 * @heap: Out: an &enum drm_rtaccel_heap. Another device's buffer counts
	 * as system memory.
	 */
	__u32 heap;

	/** @flags: Out: a mask of &enum drm_rtaccel_bo_flags. */
	__u32 flags;
};

/**
 * enum drm_rtaccel_bind_flags - Properties of a mapping
 */
enum drm_rtaccel_bind_flags {
	/** @DRM_RTACCEL_BIND_READ_ONLY: A job that writes to it faults. */
	DRM_RTACCEL_BIND_READ_ONLY = 1 << 0,
};

/**
 * struct drm_rtaccel_bind_op - Maps or unmaps a range, whatever was there
 *
 * @address, @size and @offset are multiples of
 * &drm_rtaccel_card_info.page_size.
 */
struct drm_rtaccel_bind_op {
	/** @address: Device address of the range. */
	__u64 address;

	/** @size: Its size in bytes, not 0. */
	__u64 size;

	/** @offset: Where it starts in the buffer. Zero when unmapping. */
	__u64 offset;

	/** @handle: GEM handle of the buffer, or 0 to unmap. */
	__u32 handle;

	/** @flags: A mask of &enum drm_rtaccel_bind_flags. Zero when unmapping. */
	__u32 flags;
};

/**
 * struct drm_rtaccel_vm_bind - Argument of %DRM_IOCTL_RTACCEL_VM_BIND
 *
 * The operations are applied in order and are in effect on return, for running
 * jobs too. Each is applied whole or not at all, and the first that fails ends
 * the call: with -ENOMEM if there is no memory for page tables, or -ENOSPC past
 * &drm_rtaccel_card_info.max_mappings. An unmap can only fail that way if it
 * covers part of a mapping.
 */
struct drm_rtaccel_vm_bind {
	/** @ops: An array of &struct drm_rtaccel_bind_op. */
	struct drm_rtaccel_array ops;

	/** @flags: Must be zero. */
	__u32 flags;

	/** @done: Out: operations applied, also when the call fails. */
	__u32 done;
};

/**
 * struct drm_rtaccel_stream - A run of packets in the client's address space
 */
struct drm_rtaccel_stream {
	/** @address: Device address of the first packet, a multiple of 8. */
	__u64 address;

	/** @size: Size in bytes, a multiple of 8. */
	__u32 size;

	/** @pad: Must be zero. */
	__u32 pad;
};

/**
 * struct drm_rtaccel_sync - A syncobj to wait for or to signal
 */
struct drm_rtaccel_sync {
	/** @handle: The syncobj. */
	__u32 handle;

	/** @flags: Must be zero. */
	__u32 flags;

	/** @point: The point on a timeline, or 0 for a binary syncobj. */
	__u64 point;
};

/**
 * struct drm_rtaccel_submit - Argument of %DRM_IOCTL_RTACCEL_SUBMIT
 *
 * Queues one job and does not wait for it. A queue's jobs run in order, and one
 * that waits holds up no other queue. A call that fails has changed nothing:
 * -EBUSY means that the queue holds &drm_rtaccel_card_info.max_queued_jobs, and
 * -ECANCELED that the client is lost.
 *
 * The job's fence has the error -EFAULT after a fault, -ETIMEDOUT after a
 * time-out, and another negative value if the job was dropped. Streams after
 * the one that faulted may have run in part.
 */
struct drm_rtaccel_submit {
	/** @queue: Below &drm_rtaccel_card_info.queue_count. */
	__u32 queue;

	/** @flags: Must be zero. */
	__u32 flags;

	/** @streams: The &struct drm_rtaccel_stream to run, in order. May be empty. */
	struct drm_rtaccel_array streams;

	/**
	 * @waits: The &struct drm_rtaccel_sync to wait for first. Each must have
	 * a fence already, or the call fails with -EINVAL.
	 */
	struct drm_rtaccel_array waits;

	/** @signals: The &struct drm_rtaccel_sync that get the job's fence. */
	struct drm_rtaccel_array signals;
};

#if defined(__cplusplus)
}
#endif

#endif /* _RTACCEL_DRM_H_ */
