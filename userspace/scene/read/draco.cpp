/* SPDX-License-Identifier: MIT */

#include <draco/compression/decode.h>

extern "C" {
#include "draco.h"
}

struct rta_draco {
   std::unique_ptr<draco::Mesh> mesh;
};

rta_draco *
rta_draco_decode(const rta_import *import, const uint8_t *data, size_t size)
try {
   draco::DecoderBuffer buffer;

   buffer.Init(reinterpret_cast<const char *>(data), size);

   auto result = draco::Decoder().DecodeMeshFromBuffer(&buffer);
   if (!result.ok())
      rta_import_fail(import, "KHR_draco_mesh_compression: %s", result.status().error_msg());
   return new rta_draco{std::move(result).value()};
} catch (const std::bad_alloc &) {
   rta_import_fail(import, "out of memory");
}

void
rta_draco_free(rta_draco *mesh)
{
   delete mesh;
}

size_t
rta_draco_vertex_count(const rta_draco *mesh)
{
   return mesh->mesh->num_points();
}

size_t
rta_draco_index_count(const rta_draco *mesh)
{
   return 3 * size_t{mesh->mesh->num_faces()};
}

void
rta_draco_indices(const rta_draco *mesh, double *indices)
{
   for (draco::FaceIndex face(0); face < mesh->mesh->num_faces(); face++) {
      for (const draco::PointIndex &corner : mesh->mesh->face(face))
         *indices++ = corner.value();
   }
}

bool
rta_draco_attribute(rta_draco *mesh, uint32_t id, size_t width, double *values, bool *is_float)
{
   const int index = mesh->mesh->GetAttributeIdByUniqueId(id);
   draco::PointAttribute *attribute = index < 0 ? nullptr : mesh->mesh->attribute(index);

   if (!attribute || size_t(attribute->num_components()) != width)
      return false;
   attribute->set_normalized(false);
   *is_float = !draco::IsDataTypeIntegral(attribute->data_type());
   for (draco::PointIndex i(0); i < mesh->mesh->num_points(); i++, values += width) {
      if (!attribute->ConvertValue(attribute->mapped_index(i), int8_t(width), values))
         return false;
   }
   return true;
}
