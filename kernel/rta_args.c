// SPDX-License-Identifier: GPL-2.0-only OR MIT

/* Checks on what user space passes in that need no state. */

#include <kunit/visibility.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include <rtaccel/packets.h>

#include "rta_args.h"
#include "rta_limits.h"

static bool rta_range_fits(u64 start, u64 size, u64 end)
{
	return start <= end && size <= end - start;
}

/* No element has grown yet, so @size is also the least that a caller can know. */
int rta_args_check_array(const struct drm_rtaccel_array *array, size_t size, u32 max_count)
{
	if (!array->count)
		return 0;

	if (array->count > max_count || array->stride > RTA_MAX_STRUCT_SIZE)
		return -E2BIG;

	return array->stride < size ? -EINVAL : 0;
}
EXPORT_SYMBOL_IF_KUNIT(rta_args_check_array);

/* Returns elements of @size bytes to kvfree(), NULL if there are none, or an error. */
void *rta_args_copy_array(const struct drm_rtaccel_array *array, size_t size, u32 max_count)
{
	const void __user *src = u64_to_user_ptr(array->pointer);
	void *elements;
	int ret;

	ret = rta_args_check_array(array, size, max_count);
	if (ret)
		return ERR_PTR(ret);

	if (!array->count)
		return NULL;

	elements = kvmalloc_array(array->count, size, GFP_KERNEL_ACCOUNT);
	if (!elements)
		return ERR_PTR(-ENOMEM);

	for (size_t i = 0; i < array->count; i++) {
		ret = copy_struct_from_user(elements + i * size, size, src + i * array->stride,
					    array->stride);
		if (ret) {
			kvfree(elements);
			return ERR_PTR(ret);
		}
	}

	return elements;
}

int rta_args_check_bo_create(const struct drm_rtaccel_bo_create *args)
{
	if (!args->size || args->heap > DRM_RTACCEL_HEAP_SYSTEM ||
	    args->flags & ~DRM_RTACCEL_BO_SHAREABLE || args->pad)
		return -EINVAL;

	return args->size > RTA_MAX_BO_SIZE ? -E2BIG : 0;
}
EXPORT_SYMBOL_IF_KUNIT(rta_args_check_bo_create);

int rta_args_check_bo_userptr(const struct drm_rtaccel_bo_userptr *args)
{
	if (!args->size || !IS_ALIGNED(args->pointer | args->size, PAGE_SIZE) ||
	    args->flags & ~DRM_RTACCEL_BO_READ_ONLY)
		return -EINVAL;

	if (args->size > RTA_MAX_BO_SIZE)
		return -E2BIG;

	return rta_range_fits(args->pointer, args->size, ULONG_MAX) ? 0 : -EFAULT;
}

/* @bo_size is that of the buffer that @op names, if it names one. */
int rta_args_check_bind_op(const struct drm_rtaccel_bind_op *op, u64 bo_size)
{
	if (!op->size || !IS_ALIGNED(op->address | op->size | op->offset, RTA_PAGE_SIZE))
		return -EINVAL;

	if (op->address < RTA_VA_START || !rta_range_fits(op->address, op->size, RTA_VA_END))
		return -EINVAL;

	if (!op->handle)
		return op->offset || op->flags ? -EINVAL : 0;

	if (op->flags & ~DRM_RTACCEL_BIND_READ_ONLY)
		return -EINVAL;

	return rta_range_fits(op->offset, op->size, bo_size) ? 0 : -EINVAL;
}
EXPORT_SYMBOL_IF_KUNIT(rta_args_check_bind_op);

/* Whether it is mapped can change until it runs, so that is for the card to find. */
int rta_args_check_stream(const struct drm_rtaccel_stream *stream)
{
	if (stream->pad || !IS_ALIGNED(stream->address | stream->size, RTA_PACKET_ALIGNMENT))
		return -EINVAL;

	return rta_range_fits(stream->address, stream->size, RTA_VA_END) ? 0 : -EINVAL;
}
EXPORT_SYMBOL_IF_KUNIT(rta_args_check_stream);
