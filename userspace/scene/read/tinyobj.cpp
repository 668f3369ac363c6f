/* SPDX-License-Identifier: MIT */

#include <istream>

#ifndef TINYOBJLOADER_USE_DOUBLE
#define TINYOBJLOADER_USE_DOUBLE
#endif
#include <tiny_obj_loader.h>

extern "C" {
#include "tinyobj.h"
}

namespace
{

struct line_buffer : std::streambuf {
   rta_obj *obj;

   explicit line_buffer(rta_obj *source) : obj(source)
   {
   }

   int_type underflow() override
   {
      size_t length;
      char *line = rta_obj_next_line(obj, &length);

      if (!line)
         return traits_type::eof();
      setg(line, line, line + length);
      return traits_type::to_int_type(*line);
   }
};

rta_obj *
caller(void *data)
{
   return static_cast<rta_obj *>(data);
}

} // namespace

bool
rta_tinyobj_read_model(rta_obj *obj)
try {
   line_buffer lines(obj);
   std::istream stream(&lines);
   tinyobj::callback_t callbacks;

   callbacks.vertex_cb = [](void *data, double x, double y, double z, double) {
      const double position[] = {x, y, z};

      rta_obj_position(caller(data), position);
   };
   callbacks.normal_cb = [](void *data, double x, double y, double z) {
      const double normal[] = {x, y, z};

      rta_obj_normal(caller(data), normal);
   };
   callbacks.index_cb = [](void *data, tinyobj::index_t *corners, int count) {
      for (int i = 0; i < count; i++)
         rta_obj_corner(caller(data), {corners[i].vertex_index, corners[i].normal_index});
      rta_obj_end_face(caller(data));
   };
   callbacks.object_cb = [](void *data, const char *name) { rta_obj_object(caller(data), name); };
   callbacks.usemtl_cb = [](void *data, const char *name, int) {
      rta_obj_use_material(caller(data), name);
   };
   return tinyobj::LoadObjWithCallback(stream, callbacks, obj);
} catch (const std::bad_alloc &) {
   return false;
}

bool
rta_tinyobj_read_materials(rta_obj *obj)
try {
   line_buffer lines(obj);
   std::istream stream(&lines);
   std::map<std::string, int> names;
   std::vector<tinyobj::material_t> materials;
   std::string warnings, errors;

   tinyobj::LoadMtl(&names, &materials, &stream, &warnings, &errors);
   for (const tinyobj::material_t &material : materials)
      rta_obj_define_material(obj, material.name.c_str(), material.diffuse);
   return true;
} catch (const std::bad_alloc &) {
   return false;
}
