/* SPDX-License-Identifier: MIT */

/* The physical device's identity and limits. */

#include <sys/sysmacros.h>

#include "bvh/bvh.h"
#include "compiler/compiler.h"
#include "rta_format.h"
#include "rta_physical_device.h"
#include "rta_ray_pipeline.h"
#include "rtaccel/draw_packets.h"
#include "util/build_id.h"
#include "util/mesa-sha1.h"

static void
get_limits(const struct rta_kmd_card *card, struct vk_properties *properties)
{
   *properties = (struct vk_properties){
      /* Memory */
      /* Half is left for the driver's own memory, and for sparse and captured buffers. */
      .maxMemoryAllocationCount = card->embedded ? UINT32_MAX : card->max_bindings / 2,
      .maxMemoryAllocationSize = card->max_bo_size,
      .maxBufferSize = card->max_bo_size,
      .maxUniformBufferRange = UINT32_MAX,
      .maxStorageBufferRange = UINT32_MAX,
      .bufferImageGranularity = 1,
      .sparseAddressSpaceSize = 1ULL << 44,
      .minMemoryMapAlignment = RTA_PAGE_SIZE,
      .nonCoherentAtomSize = 64,
      .minUniformBufferOffsetAlignment = RTA_MIN_BUFFER_ALIGNMENT,
      .minStorageBufferOffsetAlignment = RTA_MIN_BUFFER_ALIGNMENT,
      .minTexelBufferOffsetAlignment = RTA_MIN_BUFFER_ALIGNMENT,
      .storageTexelBufferOffsetAlignmentBytes = RTA_MIN_BUFFER_ALIGNMENT,
      .uniformTexelBufferOffsetAlignmentBytes = RTA_MIN_BUFFER_ALIGNMENT,
      .storageTexelBufferOffsetSingleTexelAlignment = true,
      .uniformTexelBufferOffsetSingleTexelAlignment = true,
      .robustStorageBufferAccessSizeAlignment = 1,
      .robustUniformBufferAccessSizeAlignment = 1,
      .optimalBufferCopyOffsetAlignment = 1,
      .optimalBufferCopyRowPitchAlignment = 1,

      /* Images */
      .maxImageDimension1D = 16384,
      .maxImageDimension2D = 16384,
      .maxImageDimension3D = 2048,
      .maxImageDimensionCube = 16384,
      .maxImageArrayLayers = 2048,
      .maxTexelBufferElements = RTA_MAX_IMAGE_WIDTH,
      .maxSamplerAllocationCount = UINT32_MAX,
      .maxSamplerLodBias = 16.0F,
      .maxSamplerAnisotropy = RTA_MAX_ANISOTROPY,
      .subTexelPrecisionBits = 8,
      .mipmapPrecisionBits = 8,
      .minTexelOffset = -8,
      .maxTexelOffset = 7,
      .minTexelGatherOffset = -8,
      .maxTexelGatherOffset = 7,
      .sampledImageColorSampleCounts = RTA_SAMPLE_COUNTS,
      .sampledImageIntegerSampleCounts = RTA_SAMPLE_COUNTS,
      .sampledImageDepthSampleCounts = RTA_SAMPLE_COUNTS,
      .sampledImageStencilSampleCounts = RTA_SAMPLE_COUNTS,
      .storageImageSampleCounts = RTA_SAMPLE_COUNTS,
      .filterMinmaxSingleComponentFormats = true,
      .filterMinmaxImageComponentMapping = true,
      .depthStencilSwizzleOneSupport = true,

      /* Vertex and geometry shaders */
      .maxVertexInputAttributes = RTA_MAX_VERTEX_ATTRIBUTES,
      .maxVertexInputBindings = MESA_VK_MAX_VERTEX_BINDINGS,
      .maxVertexInputAttributeOffset = 2047,
      .maxVertexInputBindingStride = 2048,
      .maxVertexOutputComponents = 4 * RTA_MAX_VARYINGS,
      .maxDrawIndexedIndexValue = UINT32_MAX,
      .maxDrawIndirectCount = UINT32_MAX,
      .maxGeometryShaderInvocations = RTA_MAX_GEOMETRY_INVOCATIONS,
      .maxGeometryInputComponents = 4 * RTA_MAX_VARYINGS,
      .maxGeometryOutputComponents = 4 * RTA_MAX_VARYINGS,
      .maxGeometryOutputVertices = RTA_MAX_GEOMETRY_VERTICES,
      .maxGeometryTotalOutputComponents = 1024,
      .maxClipDistances = RTA_MAX_CLIP_DISTANCES,
      .maxCullDistances = RTA_MAX_CLIP_DISTANCES,
      .maxCombinedClipAndCullDistances = RTA_MAX_CLIP_DISTANCES,
      .maxMultiviewViewCount = RTA_MAX_VIEWS,
      .maxMultiviewInstanceIndex = UINT32_MAX,

      /* Rasterization */
      .maxViewports = 1,
      .maxViewportDimensions = {RTA_MAX_TARGET_SIZE, RTA_MAX_TARGET_SIZE},
      .viewportBoundsRange = {-2.0F * RTA_MAX_TARGET_SIZE, 2.0F * RTA_MAX_TARGET_SIZE - 1},
      .viewportSubPixelBits = RTA_SUBPIXEL_BITS,
      .subPixelPrecisionBits = RTA_SUBPIXEL_BITS,
      .pointSizeRange = {1.0F, RTA_MAX_POINT_SIZE},
      .lineWidthRange = {1.0F, RTA_MAX_POINT_SIZE},
      .pointSizeGranularity = 2.0F / (1 << RTA_SUBPIXEL_BITS),
      .lineWidthGranularity = 2.0F / (1 << RTA_SUBPIXEL_BITS),
      .strictLines = true,
      .standardSampleLocations = true,

      /* Fragment shaders and attachments */
      .maxFragmentInputComponents = 4 * RTA_MAX_VARYINGS,
      .maxFragmentOutputAttachments = RTA_MAX_COLOR_ATTACHMENTS,
      .maxFragmentDualSrcAttachments = 1,
      .maxFragmentCombinedOutputResources = RTA_MAX_DESCRIPTORS,
      .minInterpolationOffset = -0.5F,
      .maxInterpolationOffset = 0.4375F,
      .subPixelInterpolationOffsetBits = 4,
      .maxSampleMaskWords = 1,
      .maxColorAttachments = RTA_MAX_COLOR_ATTACHMENTS,
      .maxFramebufferWidth = RTA_MAX_TARGET_SIZE,
      .maxFramebufferHeight = RTA_MAX_TARGET_SIZE,
      .maxFramebufferLayers = RTA_MAX_TARGET_LAYERS,
      .framebufferColorSampleCounts = RTA_SAMPLE_COUNTS,
      .framebufferIntegerColorSampleCounts = RTA_SAMPLE_COUNTS,
      .framebufferDepthSampleCounts = RTA_SAMPLE_COUNTS,
      .framebufferStencilSampleCounts = RTA_SAMPLE_COUNTS,
      .framebufferNoAttachmentsSampleCounts = RTA_SAMPLE_COUNTS,
      .supportedDepthResolveModes = VK_RESOLVE_MODE_SAMPLE_ZERO_BIT | VK_RESOLVE_MODE_AVERAGE_BIT |
                                    VK_RESOLVE_MODE_MIN_BIT | VK_RESOLVE_MODE_MAX_BIT,
      .supportedStencilResolveModes =
         VK_RESOLVE_MODE_SAMPLE_ZERO_BIT | VK_RESOLVE_MODE_MIN_BIT | VK_RESOLVE_MODE_MAX_BIT,
      .independentResolveNone = true,
      .independentResolve = true,

      /* Descriptors */
      .maxBoundDescriptorSets = RTA_MAX_SETS,
      .maxPushConstantsSize = RTA_MAX_PUSH_CONSTANTS_SIZE,
      .maxPushDescriptors = RTA_MAX_PUSH_DESCRIPTORS,
      .maxPerSetDescriptors = RTA_MAX_DESCRIPTORS,
      .maxPerStageResources = RTA_MAX_DESCRIPTORS,
      .maxPerStageUpdateAfterBindResources = RTA_MAX_DESCRIPTORS,
      .maxUpdateAfterBindDescriptorsInAllPools = UINT32_MAX,
      .maxPerStageDescriptorSamplers = RTA_MAX_DESCRIPTORS,
      .maxPerStageDescriptorUniformBuffers = RTA_MAX_DESCRIPTORS,
      .maxPerStageDescriptorStorageBuffers = RTA_MAX_DESCRIPTORS,
      .maxPerStageDescriptorSampledImages = RTA_MAX_DESCRIPTORS,
      .maxPerStageDescriptorStorageImages = RTA_MAX_DESCRIPTORS,
      .maxPerStageDescriptorInputAttachments = RTA_MAX_DESCRIPTORS,
      .maxPerStageDescriptorInlineUniformBlocks = RTA_MAX_DESCRIPTORS,
      .maxPerStageDescriptorAccelerationStructures = RTA_MAX_DESCRIPTORS,
      .maxPerStageDescriptorUpdateAfterBindSamplers = RTA_MAX_DESCRIPTORS,
      .maxPerStageDescriptorUpdateAfterBindUniformBuffers = RTA_MAX_DESCRIPTORS,
      .maxPerStageDescriptorUpdateAfterBindStorageBuffers = RTA_MAX_DESCRIPTORS,
      .maxPerStageDescriptorUpdateAfterBindSampledImages = RTA_MAX_DESCRIPTORS,
      .maxPerStageDescriptorUpdateAfterBindStorageImages = RTA_MAX_DESCRIPTORS,
      .maxPerStageDescriptorUpdateAfterBindInputAttachments = RTA_MAX_DESCRIPTORS,
      .maxPerStageDescriptorUpdateAfterBindInlineUniformBlocks = RTA_MAX_DESCRIPTORS,
      .maxPerStageDescriptorUpdateAfterBindAccelerationStructures = RTA_MAX_DESCRIPTORS,
      .maxDescriptorSetSamplers = RTA_MAX_DESCRIPTORS,
      .maxDescriptorSetUniformBuffers = RTA_MAX_DESCRIPTORS,
      .maxDescriptorSetStorageBuffers = RTA_MAX_DESCRIPTORS,
      .maxDescriptorSetSampledImages = RTA_MAX_DESCRIPTORS,
      .maxDescriptorSetStorageImages = RTA_MAX_DESCRIPTORS,
      .maxDescriptorSetInputAttachments = RTA_MAX_DESCRIPTORS,
      .maxDescriptorSetInlineUniformBlocks = RTA_MAX_DESCRIPTORS,
      .maxDescriptorSetAccelerationStructures = RTA_MAX_DESCRIPTORS,
      .maxDescriptorSetUpdateAfterBindSamplers = RTA_MAX_DESCRIPTORS,
      .maxDescriptorSetUpdateAfterBindUniformBuffers = RTA_MAX_DESCRIPTORS,
      .maxDescriptorSetUpdateAfterBindStorageBuffers = RTA_MAX_DESCRIPTORS,
      .maxDescriptorSetUpdateAfterBindSampledImages = RTA_MAX_DESCRIPTORS,
      .maxDescriptorSetUpdateAfterBindStorageImages = RTA_MAX_DESCRIPTORS,
      .maxDescriptorSetUpdateAfterBindInputAttachments = RTA_MAX_DESCRIPTORS,
      .maxDescriptorSetUpdateAfterBindInlineUniformBlocks = RTA_MAX_DESCRIPTORS,
      .maxDescriptorSetUpdateAfterBindAccelerationStructures = RTA_MAX_DESCRIPTORS,
      .maxDescriptorSetUniformBuffersDynamic = RTA_MAX_DYNAMIC_BUFFERS / 2,
      .maxDescriptorSetStorageBuffersDynamic = RTA_MAX_DYNAMIC_BUFFERS / 2,
      .maxDescriptorSetUpdateAfterBindUniformBuffersDynamic = RTA_MAX_DYNAMIC_BUFFERS / 2,
      .maxDescriptorSetUpdateAfterBindStorageBuffersDynamic = RTA_MAX_DYNAMIC_BUFFERS / 2,
      .maxCombinedImageSamplerDescriptorCount = 1,
      .maxInlineUniformBlockSize = RTA_MAX_INLINE_UNIFORM_SIZE,
      .maxInlineUniformTotalSize = RTA_MAX_INLINE_UNIFORM_SIZE * RTA_MAX_SETS,
      .shaderUniformBufferArrayNonUniformIndexingNative = true,
      .shaderSampledImageArrayNonUniformIndexingNative = true,
      .shaderStorageBufferArrayNonUniformIndexingNative = true,
      .shaderStorageImageArrayNonUniformIndexingNative = true,
      .shaderInputAttachmentArrayNonUniformIndexingNative = true,
      .robustBufferAccessUpdateAfterBind = true,

      /* Shaders */
      .maxComputeSharedMemorySize = RTA_MAX_SHARED_SIZE,
      .maxComputeWorkGroupCount = {65535, 65535, 65535},
      .maxComputeWorkGroupInvocations = RTA_MAX_WORKGROUP_SIZE,
      .maxComputeWorkGroupSize = {RTA_MAX_WORKGROUP_SIZE, RTA_MAX_WORKGROUP_SIZE,
                                  RTA_MAX_WORKGROUP_SIZE},
      .subgroupSize = RTA_SUBGROUP_SIZE,
      .minSubgroupSize = RTA_SUBGROUP_SIZE,
      .maxSubgroupSize = RTA_SUBGROUP_SIZE,
      .maxComputeWorkgroupSubgroups = RTA_MAX_WORKGROUP_SIZE / RTA_SUBGROUP_SIZE,
      .requiredSubgroupSizeStages = VK_SHADER_STAGE_COMPUTE_BIT,
      .subgroupSupportedStages =
         VK_SHADER_STAGE_VERTEX_BIT | VK_SHADER_STAGE_GEOMETRY_BIT | VK_SHADER_STAGE_FRAGMENT_BIT |
         VK_SHADER_STAGE_COMPUTE_BIT | VK_SHADER_STAGE_RAYGEN_BIT_KHR |
         VK_SHADER_STAGE_ANY_HIT_BIT_KHR | VK_SHADER_STAGE_CLOSEST_HIT_BIT_KHR |
         VK_SHADER_STAGE_MISS_BIT_KHR | VK_SHADER_STAGE_INTERSECTION_BIT_KHR |
         VK_SHADER_STAGE_CALLABLE_BIT_KHR,
      .subgroupSupportedOperations =
         VK_SUBGROUP_FEATURE_BASIC_BIT | VK_SUBGROUP_FEATURE_VOTE_BIT |
         VK_SUBGROUP_FEATURE_ARITHMETIC_BIT | VK_SUBGROUP_FEATURE_BALLOT_BIT |
         VK_SUBGROUP_FEATURE_SHUFFLE_BIT | VK_SUBGROUP_FEATURE_SHUFFLE_RELATIVE_BIT |
         VK_SUBGROUP_FEATURE_CLUSTERED_BIT | VK_SUBGROUP_FEATURE_QUAD_BIT,
      .subgroupQuadOperationsInAllStages = true,
      .shaderSignedZeroInfNanPreserveFloat16 = true,
      .shaderSignedZeroInfNanPreserveFloat32 = true,
      .shaderSignedZeroInfNanPreserveFloat64 = true,
      .denormBehaviorIndependence = VK_SHADER_FLOAT_CONTROLS_INDEPENDENCE_NONE,
      .roundingModeIndependence = VK_SHADER_FLOAT_CONTROLS_INDEPENDENCE_NONE,

      /* Queues */
      .discreteQueuePriorities = 2,
      .timestampComputeAndGraphics = true,
      .timestampPeriod = 1.0F,
      .maxTimelineSemaphoreValueDifference = UINT64_MAX,

      /* VK_KHR_acceleration_structure */
      .maxGeometryCount = RTA_AS_MAX_GEOMETRIES,
      .maxInstanceCount = RTA_AS_MAX_INSTANCES,
      .maxPrimitiveCount = RTA_AS_MAX_PRIMITIVES,
      .minAccelerationStructureScratchOffsetAlignment = 8,

      /* VK_KHR_ray_tracing_pipeline */
      .shaderGroupHandleSize = sizeof(struct rta_group_handle),
      .shaderGroupHandleCaptureReplaySize = sizeof(struct rta_group_handle),
      .shaderGroupHandleAlignment = 16,
      .shaderGroupBaseAlignment = 32,
      .maxShaderGroupStride = 1U << 16,
      .maxRayRecursionDepth = RTA_MAX_RAY_RECURSION,
      .maxRayDispatchInvocationCount = 1U << 30,
      .maxRayHitAttributeSize = RTA_ISA_ATTRIBUTE_SIZE,
   };
}

static void
hash_to_uuid(uint8_t uuid[VK_UUID_SIZE], const void *data, size_t size)
{
   uint8_t sha1[SHA1_DIGEST_LENGTH];

   _mesa_sha1_compute(data, size, sha1);
   memcpy(uuid, sha1, VK_UUID_SIZE);
}

static void
get_location(const struct rta_kmd_card *card, struct vk_properties *properties)
{
   char place[64] = "rtaccel embedded";

   if (!card->embedded) {
      properties->pciDomain = card->pci.domain;
      properties->pciBus = card->pci.bus;
      properties->pciDevice = card->pci.device;
      properties->pciFunction = card->pci.function;
      properties->drmHasRender = true;
      properties->drmRenderMajor = major(card->render_node);
      properties->drmRenderMinor = minor(card->render_node);
      snprintf(place, sizeof(place), "rtaccel %04x:%02x:%02x.%x", card->pci.domain, card->pci.bus,
               card->pci.device, card->pci.function);
   }

   hash_to_uuid(properties->deviceUUID, place, strlen(place));
}

VkResult
rta_get_properties(const struct rta_kmd_card *card, struct vk_properties *properties)
{
   get_limits(card, properties);
   get_location(card, properties);

   properties->minImportedHostPointerAlignment = card->host_page_size;
   properties->apiVersion = RTA_API_VERSION;
   properties->driverVersion = RTA_DRIVER_VERSION;
   properties->vendorID = RTA_PCI_VENDOR;
   properties->deviceID = RTA_PCI_DEVICE;
   properties->deviceType =
      card->embedded ? VK_PHYSICAL_DEVICE_TYPE_CPU : VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU;
   snprintf(properties->deviceName, sizeof(properties->deviceName), "rtaccel (%s)",
            card->embedded ? "embedded" : "PCIe");

   /* driverID and conformanceVersion stay zero: Khronos has given this driver neither. */
   snprintf(properties->driverName, sizeof(properties->driverName), "rtaccel");
   snprintf(properties->driverInfo, sizeof(properties->driverInfo), "rtaccel " RTA_RELEASE);
   memcpy(properties->driverUUID, rta_driver_uuid, VK_UUID_SIZE);

   /* A cached shader is good for exactly the compiler that made it. */
   const struct build_id_note *note = build_id_find_nhdr_for_addr(rta_driver_uuid);
   if (note == NULL)
      return VK_ERROR_INITIALIZATION_FAILED;
   hash_to_uuid(properties->pipelineCacheUUID, build_id_data(note), build_id_length(note));

   return VK_SUCCESS;
}
