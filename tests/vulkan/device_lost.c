/* SPDX-License-Identifier: MIT */

/* A fault or a hang costs only the device that caused it. */

#include <stdio.h>
#include <stdlib.h>

#include "harness.h"

#include "poke.comp.h"

#define NOWHERE 0x7abc00001230ULL

struct job {
   struct rta_gpu *gpu;
   struct rta_mapped_buffer *words; /* the gate, and the result */
   VkFence fence;
};

static struct rta_gpu *
open_with_fault_info(void)
{
   VkPhysicalDeviceFaultFeaturesEXT features = {
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FAULT_FEATURES_EXT,
      .deviceFault = true,
   };

   /* The layer takes the work of a lost device to be still running. */
   return rta_test_open_unvalidated((struct rta_gpu_options){
      .device_extensions = (const char *[]){VK_EXT_DEVICE_FAULT_EXTENSION_NAME, NULL},
      .feature_chain = &features,
   });
}

/* An address of 0 stands for the job's own word. */
static struct job
submit(struct rta_gpu *gpu, uint32_t gate_value, uint64_t gate, uint64_t target)
{
   const struct job job = {
      gpu, rta_buffer_upload(gpu, RTA_MEMORY_SYSTEM, (uint32_t[]){gate_value, 0}, 8),
      rta_fence_create(gpu, 0)};
   const uint64_t push[] = {gate ? gate : job.words->address,
                            target ? target : job.words->address + 4};
   VkCommandBuffer cmd = rta_cmd_begin(gpu);
   const VkSubmitInfo info = {VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1,
                              .pCommandBuffers = &cmd};

   rta_cmd_launch(gpu, cmd, rta_compute_pipeline(gpu, RTA_SPIRV(poke_comp)),
                  &(struct rta_bindings){.push = push, .push_size = sizeof(push)}, 1, 1, 1);
   rta_cmd_end(cmd);
   RTA_VK(vkQueueSubmit(gpu->queue, 1, &info, job.fence));
   return job;
}

static VkResult
finish(struct job job)
{
   return vkWaitForFences(job.gpu->device, 1, &job.fence, true, UINT64_MAX);
}

static uint32_t
result_of(struct job job)
{
   return ((const uint32_t *)job.words->map)[1];
}

static void
open_gate(struct job job)
{
   __atomic_store_n((uint32_t *)job.words->map, 1, __ATOMIC_RELEASE);
}

static VkDeviceFaultAddressInfoEXT
assert_fault(struct rta_gpu *gpu, const char *text)
{
   RTA_DEVICE_FUNCTION(gpu, vkGetDeviceFaultInfoEXT);
   VkDeviceFaultAddressInfoEXT addresses[2] = {0};
   VkDeviceFaultCountsEXT counts = {VK_STRUCTURE_TYPE_DEVICE_FAULT_COUNTS_EXT, NULL, 2};
   VkDeviceFaultInfoEXT info = {VK_STRUCTURE_TYPE_DEVICE_FAULT_INFO_EXT,
                                .pAddressInfos = addresses};

   RTA_VK(vkGetDeviceFaultInfoEXT(gpu->device, &counts, &info));
   assert_non_null(strstr(info.description, text));
   return addresses[0];
}

RTA_TEST(bad_read_gives_its_address)
{
   RTA_REQUIRE(rta_gpu_is_rtaccel(gpu));
   struct rta_gpu *guilty = open_with_fault_info();

   assert_int_equal(finish(submit(guilty, 1, NOWHERE, 0)), VK_ERROR_DEVICE_LOST);

   const VkDeviceFaultAddressInfoEXT fault = assert_fault(guilty, "read");
   assert_int_equal(fault.addressType, VK_DEVICE_FAULT_ADDRESS_TYPE_READ_INVALID_EXT);
   assert_int_equal(fault.reportedAddress, NOWHERE);
}

RTA_TEST(bad_write_drops_only_the_guilty_devices_work)
{
   RTA_REQUIRE(rta_gpu_is_rtaccel(gpu));
   struct rta_gpu *guilty = open_with_fault_info();
   const struct job faulting = submit(guilty, 0, 0, NOWHERE);
   const struct job dropped = submit(guilty, 5, 0, 0);
   const struct job innocent = submit(gpu, 7, 0, 0);

   open_gate(faulting);
   assert_int_equal(finish(innocent), VK_SUCCESS);
   assert_int_equal(result_of(innocent), 8);
   assert_int_equal(finish(dropped), VK_ERROR_DEVICE_LOST);

   const VkDeviceFaultAddressInfoEXT fault = assert_fault(guilty, "write");
   assert_int_equal(fault.addressType, VK_DEVICE_FAULT_ADDRESS_TYPE_WRITE_INVALID_EXT);
   assert_int_equal(fault.reportedAddress, NOWHERE);
   assert_int_equal(result_of(dropped), 0);
}

RTA_TEST(memory_freed_under_a_running_job_faults_it)
{
   RTA_REQUIRE(rta_gpu_is_rtaccel(gpu));
   struct rta_gpu *guilty = open_with_fault_info();
   struct rta_mapped_buffer *gate = rta_buffer_upload(guilty, RTA_MEMORY_VRAM, &(uint32_t){0}, 4);
   const uint64_t address = gate->address;
   const struct job job = submit(guilty, 0, address, 0);

   assert_int_equal(vkWaitForFences(guilty->device, 1, &job.fence, true, 20000000), VK_TIMEOUT);
   rta_release(guilty, gate);
   assert_int_equal(finish(job), VK_ERROR_DEVICE_LOST);
   assert_int_equal(assert_fault(guilty, "read").reportedAddress, address);
}

/* Sets the module's time-out, and returns the old one. */
static unsigned long
swap_module_timeout(unsigned long ms)
{
   FILE *file = fopen("/sys/module/rtaccel/parameters/job_timeout_ms", "r+");
   char old[32];

   if (!file)
      rta_test_skip("the module's time-out cannot be changed");
   assert_non_null(fgets(old, sizeof(old), file));
   assert_int_equal(fseek(file, 0, SEEK_SET), 0);
   fprintf(file, "%lu\n", ms);
   assert_int_equal(fclose(file), 0);
   return strtoul(old, NULL, 10);
}

RTA_TEST(endless_shader_times_out)
{
   RTA_REQUIRE(rta_gpu_is_rtaccel(gpu));
   const bool on_pcie = rta_test_on_pcie(gpu);

   /* The embedded card reads its time-out when it starts. */
   if (!on_pcie && !rta_test_child_argument()) {
      setenv("RTACCEL_TIMEOUT_MS", "1500", true);
      rta_test_run_child("timeout");
      unsetenv("RTACCEL_TIMEOUT_MS");
      return;
   }

   struct rta_gpu *guilty = open_with_fault_info();
   const unsigned long usual = on_pcie ? swap_module_timeout(1500) : 0;
   const struct job endless = submit(guilty, 0, 0, 0), innocent = submit(gpu, 7, 0, 0);
   const VkResult results[] = {finish(endless), finish(innocent)};

   if (on_pcie)
      swap_module_timeout(usual);

   assert_int_equal(results[0], VK_ERROR_DEVICE_LOST);
   assert_fault(guilty, "timed out");
   assert_int_equal(results[1], VK_SUCCESS);
   assert_int_equal(result_of(innocent), 8);
}
