/* SPDX-License-Identifier: MIT */

#include <map>
#include <new>
#include <vector>

#include <Model/COM/NMR_DLLInterfaces.h>

extern "C" {
#include "lib3mf.h"
}

using namespace NMR;

namespace
{

/* An object of the library's, which is released with its scope. */
struct handle {
   PLib3MFBase *object = nullptr;

   handle() = default;
   handle(const handle &) = delete;
   ~handle()
   {
      if (object)
         lib3mf_release(object);
   }
};

struct package {
   rta_import *import;
   handle model;
   uint64_t visits = 0;

   /* By the resource's ID, and then by material. */
   std::map<DWORD, std::map<uint32_t, rta_surface *>> meshes;

   /* Calls a function of the library whose first argument is its object. */
   template <typename Function, typename... Arguments>
   void call(Function function, const handle &on, Arguments... arguments) const
   {
      const char *message = nullptr;
      DWORD code;

      if (function(on.object, arguments...) == LIB3MF_OK)
         return;
      lib3mf_getlasterror(on.object, &code, &message);
      rta_import_fail(import, "%s", message ? message : "lib3mf gives no reason");
   }
};

rta_matrix
compose(const rta_matrix &parent, const MODELTRANSFORM &transform)
{
   rta_matrix local;

   for (int i = 0; i < 12; i++)
      local.m[i / 4][i % 4] = transform.m_fFields[i / 4][i % 4];
   return rta_matrix_compose(&parent, &local);
}

uint32_t
read_material(const package &file, DWORD group, DWORD index)
{
   handle materials;
   BYTE red, green, blue, alpha;

   if (!group || lib3mf_model_getbasematerialbyid(file.model.object, group, &materials.object) ||
       lib3mf_basematerial_getdisplaycolor(materials.object, index, &red, &green, &blue, &alpha))
      return RTA_PLAIN_MATERIAL;

   const double colour[] = {red / 255.0, green / 255.0, blue / 255.0};
   return rta_import_material(colour);
}

std::map<uint32_t, rta_surface *>
read_mesh(const package &file, const handle &mesh)
{
   DWORD vertex_count, triangle_count, beam_count;
   ULONG name_length;
   handle properties;

   file.call(lib3mf_meshobject_getvertexcount, mesh, &vertex_count);
   file.call(lib3mf_meshobject_gettrianglecount, mesh, &triangle_count);
   file.call(lib3mf_meshobject_getbeamcount, mesh, &beam_count);
   file.call(lib3mf_meshobject_createpropertyhandler, mesh, &properties.object);
   file.call(lib3mf_object_getnameutf8, mesh, nullptr, 0, &name_length);
   if (beam_count)
      rta_import_fail(file.import, "a beam lattice is not supported");

   std::vector<char> name(name_length + 1);
   std::map<uint32_t, rta_surface *> surfaces;

   file.call(lib3mf_object_getnameutf8, mesh, name.data(), name.size(), &name_length);
   for (DWORD i = 0; i < triangle_count; i++) {
      MODELMESHTRIANGLE triangle;
      rta_vertex corners[3] = {};
      DWORD group = 0, index = 0;

      file.call(lib3mf_meshobject_gettriangle, mesh, i, &triangle);
      for (int j = 0; j < 3; j++) {
         MODELMESHVERTEX vertex;

         file.call(lib3mf_meshobject_getvertex, mesh, triangle.m_nIndices[j], &vertex);
         corners[j] = {{vertex.m_fPosition[0], vertex.m_fPosition[1], vertex.m_fPosition[2]}, {}};
      }
      file.call(lib3mf_propertyhandler_getbasematerial, properties, i, &group, &index);

      const uint32_t material = read_material(file, group, index);
      rta_surface *&surface = surfaces[material];
      if (!surface)
         surface = rta_import_surface(file.import, name.data(), material);
      rta_surface_add(file.import, surface, corners, 3);
   }
   return surfaces;
}

void
place(package &file, const handle &object, const rta_matrix &transform, uint32_t depth)
{
   DWORD id, count;
   BOOL is_mesh;

   if (depth > RTA_MAX_NESTING || ++file.visits > RTA_MAX_PLACEMENTS)
      rta_import_fail(file.import, "its components form a cycle, or are too many");
   file.call(lib3mf_resource_getresourceid, object, &id);
   file.call(lib3mf_object_ismeshobject, object, &is_mesh);
   if (is_mesh) {
      if (!file.meshes.count(id))
         file.meshes[id] = read_mesh(file, object);
      for (const auto &part : file.meshes[id])
         rta_import_place(file.import, part.second, &transform);
      return;
   }

   file.call(lib3mf_componentsobject_getcomponentcount, object, &count);
   for (DWORD i = 0; i < count; i++) {
      handle component, child;
      MODELTRANSFORM local;

      file.call(lib3mf_componentsobject_getcomponent, object, i, &component.object);
      file.call(lib3mf_component_getobjectresource, component, &child.object);
      file.call(lib3mf_component_gettransform, component, &local);
      place(file, child, compose(transform, local), depth + 1);
   }
}

} // namespace

void
rta_lib3mf_read(rta_import *import, uint8_t *data, size_t size)
try {
   package file;
   handle reader, items;

   file.import = import;
   if (lib3mf_createmodel(&file.model.object) != LIB3MF_OK)
      throw std::bad_alloc();
   file.call(lib3mf_model_queryreader, file.model, "3mf", &reader.object);
   file.call(lib3mf_reader_readfrombuffer, reader, data, size);
   file.call(lib3mf_model_getbuilditems, file.model, &items.object);
   for (BOOL more; file.call(lib3mf_builditemiterator_movenext, items, &more), more;) {
      handle item, object;
      MODELTRANSFORM transform;

      file.call(lib3mf_builditemiterator_getcurrent, items, &item.object);
      file.call(lib3mf_builditem_getobjectresource, item, &object.object);
      file.call(lib3mf_builditem_getobjecttransform, item, &transform);
      place(file, object, compose(rta_identity, transform), 0);
   }
} catch (const std::bad_alloc &) {
   rta_import_fail(import, "out of memory");
}
