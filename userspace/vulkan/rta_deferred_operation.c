/* SPDX-License-Identifier: MIT */

/* Deferred operations, and the ownership of a host command's work. */

#include "rta_device.h"

struct rta_deferred_operation {
   struct vk_object_base base;
   VkAllocationCallbacks alloc;

   /*
    * The last work deferred, or NULL. It is kept until the next one or the end, because the
    * specification lets only the thread that asks for a deferral use the allocator.
    */
   struct rta_work *work;
};

VK_DEFINE_NONDISP_HANDLE_CASTS(rta_deferred_operation, base, VkDeferredOperationKHR,
                               VK_OBJECT_TYPE_DEFERRED_OPERATION_KHR)

void *
rta_work_create(struct rta_device *dev, VkDeferredOperationKHR operation, size_t size,
                const struct rta_work_ops *ops, uint32_t item_count)
{
   VK_FROM_HANDLE(rta_deferred_operation, op, operation);

   struct rta_work *work =
      op != NULL ? vk_zalloc(&op->alloc, size, 8, VK_SYSTEM_ALLOCATION_SCOPE_OBJECT)
                 : vk_zalloc(&dev->vk.alloc, size, 8, VK_SYSTEM_ALLOCATION_SCOPE_COMMAND);
   if (work != NULL)
      *work = (struct rta_work){.ops = ops, .dev = dev, .item_count = item_count};

   return work;
}

void
rta_work_discard(struct rta_work *work, VkDeferredOperationKHR operation)
{
   VK_FROM_HANDLE(rta_deferred_operation, op, operation);

   vk_free(op != NULL ? &op->alloc : &work->dev->vk.alloc, work);
}

VkResult
rta_work_start(struct rta_work *work, VkDeferredOperationKHR operation)
{
   VK_FROM_HANDLE(rta_deferred_operation, op, operation);

   if (op != NULL) {
      vk_free(&op->alloc, op->work);
      op->work = work;
      return VK_OPERATION_DEFERRED_KHR;
   }

   const VkResult result = rta_work_run(work);
   rta_work_discard(work, operation);
   return result;
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_CreateDeferredOperationKHR(VkDevice device, const VkAllocationCallbacks *pAllocator,
                               VkDeferredOperationKHR *pDeferredOperation)
{
   VK_FROM_HANDLE(rta_device, dev, device);

   struct rta_deferred_operation *op =
      vk_object_zalloc(&dev->vk, pAllocator, sizeof(*op), VK_OBJECT_TYPE_DEFERRED_OPERATION_KHR);
   if (op == NULL)
      return vk_error(dev, VK_ERROR_OUT_OF_HOST_MEMORY);

   op->alloc = pAllocator != NULL ? *pAllocator : dev->vk.alloc;
   *pDeferredOperation = rta_deferred_operation_to_handle(op);
   return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL
rta_DestroyDeferredOperationKHR(VkDevice device, VkDeferredOperationKHR operation,
                                const VkAllocationCallbacks *pAllocator)
{
   VK_FROM_HANDLE(rta_device, dev, device);
   VK_FROM_HANDLE(rta_deferred_operation, op, operation);

   if (op == NULL)
      return;

   vk_free(&op->alloc, op->work);
   vk_object_free(&dev->vk, pAllocator, op);
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_DeferredOperationJoinKHR(VkDevice device, VkDeferredOperationKHR operation)
{
   VK_FROM_HANDLE(rta_deferred_operation, op, operation);

   return op->work != NULL ? rta_work_join(op->work) : VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL
rta_GetDeferredOperationResultKHR(VkDevice device, VkDeferredOperationKHR operation)
{
   VK_FROM_HANDLE(rta_deferred_operation, op, operation);

   return op->work != NULL ? rta_work_result(op->work) : VK_SUCCESS;
}

VKAPI_ATTR uint32_t VKAPI_CALL
rta_GetDeferredOperationMaxConcurrencyKHR(VkDevice device, VkDeferredOperationKHR operation)
{
   VK_FROM_HANDLE(rta_deferred_operation, op, operation);

   return op->work != NULL ? rta_work_max_concurrency(op->work) : 0;
}
