/* SPDX-License-Identifier: MIT */

/* OBJ, PLY, STL and 3MF, and what is done alike to every format's polygons. */

#include <signal.h>
#include <stdio.h>

#include <zip.h>

#include "vkapp/new_file.h"
#include "scene/read/crash_handler.h"
#include "model_rig.h"

#define OBJ_VERTICES "v 0 0 0\nv 1 0 0\nv 0 1 0\n"

static void
obj_is_read_however_it_is_typed(void **state)
{
   static const char *const spellings[] = {
      "  v 0 0 0\n\tv 1 0 0\n v 0 1 0\n   f 1 2 3\n",
      "v .0 -.0 +0.\nv .1e1 0 0\nv 0 10E-1 0\nf 1 2 3",
      "v 0,0 0,0 0,0\nv 1,0 0 0\nv 0 1.0D+00 0\nf 1 2 3\n",
      "v 0 0 0\rv 1 0 0\rv 0 1 0\rf 1 2 3\r\x1a",
      "v 0 0 \\\n 0\nv 1 0 0\nv 0 1 0\nf 1\\\r\n2 \\ \n3\n",
      "# not continued \\\nv 0 0 0 # one\nv 1 0 0#two\nv 0 1 0\nf 1 2 3 # 4 5\n",
      "V 0 0 0\nV 1\xc2\xa0"
      "0 0\n\xef\xbb\xbfV 0 1 0\nF 1 2 3\n",
      "v 0 0 0 1\nv 1 0 0 0.5 0.5 0.5\nv 0 1 0\nf -3 -2 -1\n",
      "f 1 2 3\n" OBJ_VERTICES,
      OBJ_VERTICES "vt 0 0\nvn 0 0 1\ng\ns off\nusemtl\nf 1/1/1 2//1 3/1/\n",
   };

   for (size_t i = 0; i < RTA_COUNT(spellings); i++) {
      const struct rta_asset *model = load(write_text("a.obj", "%s", spellings[i]));

      assert_triangles(model, TRIANGLE);
      assert_int_equal(model->left_out[RTA_LEFT_OUT_STATEMENTS], 0);
   }
   assert_triangles(load(write_text("no extension", "%s", spellings[0])), TRIANGLE);
}

static void
obj_that_would_be_misread_is_refused_with_its_line(void **state)
{
   static const char *const cases[][2] = {
      {"v 0 0 O\n", "line 4: 'O' is not a number"},
      {"v 1,2,3\n", "line 4: '1,2,3' is not a number"},
      {"v 1 2\nv 1 2 3\n", "line 4: a number is missing"},
      {"v1 2 3\n", "line 4: 'v1' is not a statement"},
      {"\nf 1 2 x\n", "line 5: 'x' is not a vertex index"},
      {"f 1 2 4294967299\n", "is not a vertex index"},
      {"f 1 \\\n2 3\nf 0 1 2\n", "line 6: a vertex index is out of range"},
      {"f 1 2 -4\n", "out of range"},
      {"f 1 2 3\nsurf 0 1 0 1 1 2 3\n", "line 5: 'surf', a free-form surface"},
      {"f 1 2 3\ncall other.obj\n", "'call'"},
      {"", "no triangles to show, but 3 points"},
   };

   for (size_t i = 0; i < RTA_COUNT(cases); i++)
      assert_refused(write_text("bad.obj", OBJ_VERTICES "%s", cases[i][0]), cases[i][1]);
}

static void
obj_materials_are_found(void **state)
{
   static const char *const libraries[] = {
      "my paints.mtl",           "\"my paints.mtl\"", "missing.mtl a.mtl",
      "C:\\work\\my paints.mtl", "old.mtl",
   };
   static const char paints[] = "newmtl Red #1 \n  kd 1 0 .2\nPr 0.5\naniso 0\nanisor 0\n"
                                "newmtl grey\nKd 0.2\nnewmtl odd\nKd spectral a.rfl\n";

   write_text("my paints.mtl", "%s", paints);
   for (size_t i = 0; i < RTA_COUNT(libraries); i++) {
      if (i == 2)
         write_text("a.mtl", "%s", paints);

      const struct rta_asset *model = load(write_text(
         "a.obj", OBJ_VERTICES "usemtl Red #1\nf 1 2 3\nusemtl grey \nf 1 2 3\nmtllib %s\n",
         libraries[i]));
      assert_int_equal(model->mesh_count, 2);
      assert_int_equal(model->meshes[0].material, RTA_MATERIAL(255, 0, 51, 0));
      assert_int_equal(model->meshes[1].material, RTA_MATERIAL(51, 51, 51, 0));
   }
}

static void
what_is_left_out_is_counted(void **state)
{
   const struct rta_asset *model = load(write_text(
      "b.obj", "mtllib gone.mtl\n" OBJ_VERTICES "v nan 0 0\nv 0 -1.#INF00 0\nv 0 0 1e39\n"
               "f 1 2 3\nf 1 2 4\nf 1 2 5\nf 1 2 6\nl 1 2 3\nf 1 2\np 1 2 3 1\nmade by hand\n"));

   assert_triangles(model, TRIANGLE);
   assert_int_equal(model->left_out[RTA_LEFT_OUT_NON_FINITE], 3);
   assert_int_equal(model->left_out[RTA_LEFT_OUT_LINES], 3);
   assert_int_equal(model->left_out[RTA_LEFT_OUT_POINTS], 4);
   assert_int_equal(model->left_out[RTA_LEFT_OUT_MATERIAL_FILES], 1);
   assert_int_equal(model->left_out[RTA_LEFT_OUT_STATEMENTS], 1);
}

/* The polygon lies in a tilted plane, and is started at each of its corners in turn. */
static void
assert_polygon_area(const double (*points)[2], size_t count, double area)
{
   for (size_t first = 0; first < count; first += 1 + count / 16) {
      FILE *file = fopen("a.obj", "we");
      double sum = 0;

      for (size_t i = 0; i < count; i++)
         fprintf(file, "v %g %g %g\n", points[i][0], points[i][1], 2 * points[i][0]);
      fputc('f', file);
      for (size_t i = 0; i < count; i++)
         fprintf(file, " %zu", (first + i) % count + 1);
      fclose(file);

      const struct rta_mesh *mesh = &load("a.obj")->meshes[0].geometry;
      for (uint32_t i = 0; i < mesh->triangle_count; i++) {
         const struct rta_vec3 a = rta_corner(mesh, i, 0);
         const float twice =
            rta_cross(rta_sub(rta_corner(mesh, i, 1), a), rta_sub(rta_corner(mesh, i, 2), a)).z;

         assert_true(twice >= 0);
         sum += twice / 2;
      }
      assert_float_equal(sum, area, 1e-6);
   }
}

static void
concave_polygons_keep_their_area(void **state)
{
   static const double dart[][2] = {{0, 0}, {2, 1}, {4, 0}, {2, 3}};
   static const double ell[][2] = {{0, 0}, {1, 0}, {2, 0}, {2, 1}, {1, 1}, {1, 2}, {0, 2}};
   static const double frame[][2] = {
      {0, 0}, {3, 0}, {3, 3}, {0, 3}, {0, 0}, {1, 1}, {1, 2}, {2, 2}, {2, 1}, {1, 1},
   };
   double saw[303][2] = {{0, 0}, {300, 0}};

   assert_polygon_area(dart, RTA_COUNT(dart), 4);
   assert_polygon_area(ell, RTA_COUNT(ell), 3);
   assert_polygon_area(frame, RTA_COUNT(frame), 8);
   for (size_t i = 0; i <= 300; i++) {
      saw[2 + i][0] = 300 - (double)i;
      saw[2 + i][1] = i % 2 ? 9 : 1;
   }
   assert_polygon_area(saw, RTA_COUNT(saw), 1500);
}

static void
normals_are_smooth_but_for_creases(void **state)
{
   static const char roof[] = "v 0 0 0\nv 0 0 1\nv -1 -%s 0\nv 1 -%s 0\nf 1 3 2\nf 1 2 4\n";

   assert_float_equal(load(write_text("a.obj", roof, "0.5", "0.5"))->meshes[0].normals[0].y, 1,
                      1e-6);
   assert_float_equal(load(write_text("a.obj", roof, "1", "1"))->meshes[0].normals[0].y, M_SQRT1_2,
                      1e-6);
}

static void
a_survey_keeps_its_millimetres(void **state)
{
   const struct rta_asset *model =
      load(write_text("a.obj", "v 500000.123 5400000.456 10\nv 500001.1 5400000.456 10\n"
                               "v 500000.123 5400001.3 10\nf 1 2 3\n"));

   assert_triangles(
      model, {500000.123, 5400000.456, 10, 500001.1, 5400000.456, 10, 500000.123, 5400001.3, 10});
   assert_true(rta_length(rta_asset_bounds(model).max) < 10);
   model = load(write_text("a.obj", "v 100 0 0\nv 101 0 0\nv 100 1 0\nf 1 2 3\n"));
   assert_true(model->origin[0] == 0 && model->instances[0].transform.matrix[0][3] == 0);
}

#define PLY_TEXT     "ply\nformat ascii 1.0\n"
#define PLY_VERTICES "element vertex 4\nproperty float x\nproperty float y\nproperty float z\n"
#define PLY_FACES(n) "element face " #n "\nproperty list uchar int vertex_indices\n"
#define PLY_SQUARE   "0 0 0\n1 0 0\n0 1 0\n1 1 0\n"

static void
ply_is_read_however_it_is_laid_out(void **state)
{
   static const char *const layouts[] = {
      PLY_TEXT PLY_VERTICES "element tristrips 1\nproperty list int int vertex_indices\n"
                            "end_header\n" PLY_SQUARE "4 0 1 2 3\n",
      PLY_TEXT PLY_VERTICES "element tristrips 1\nproperty list int int vertex_indices\n"
                            "end_header\n" PLY_SQUARE "9 0 1 2 -1 1 1 2\n3 3\n",
      PLY_TEXT PLY_VERTICES "element tristrips 1\nproperty list int ushort vertex_indices\n"
                            "end_header\n" PLY_SQUARE "7 0 1 2 65535 2 1 3\n",
      PLY_TEXT PLY_FACES(2) PLY_VERTICES "end_header\n3 0 1 2\n3 2 1 3\n" PLY_SQUARE,
      "PLY\r\ncomment end_header\r\nformat ascii 1.0\r\n\r\nelement camera 1\r\nproperty float x\r\n"
      "element vertex 4\r\nproperty uint8 red\r\nproperty double z\r\nproperty double y\r\n"
      "property double x\r\nelement face 2\r\nproperty list uchar float texcoord\r\n"
      "property list uint8 uint32 vertex_index\r\nproperty int flags\r\nend_header\r\n"
      "7\r\n9 0 0 0\r\n\r\n 9 0 0 1 \r\n9 0 1 0\r\n9 0 1 1\r\n2 .5 .5 3 0 1 2 7\r\n0 3 2 1 3 7",
   };

   for (size_t i = 0; i < RTA_COUNT(layouts); i++)
      assert_triangles(load(write_text("a.ply", "%s", layouts[i])), TRIANGLE, OTHER_HALF);
}

static void
binary_ply_may_start_with_any_byte(void **state)
{
   static const char *const line_ends[] = {"\n", "\r\n", "\r"};

   for (size_t i = 0; i < 4 * RTA_COUNT(line_ends); i++) {
      const char *end = line_ends[i / 4];
      const bool big = i & 1;
      FILE *file = fopen("a.ply", "we");

      fprintf(file,
              "ply%sformat binary_%s_endian 1.0%selement vertex 3%sproperty uchar red%s"
              "property short x%sproperty float y%sproperty char z%selement face 1%s"
              "property list uchar uchar vertex_indices%send_header%s",
              end, big ? "big" : "little", end, end, end, end, end, end, end, end, end);
      fputc(i & 2 ? '\r' : '\n', file);
      fwrite(big ? "\xff\xfe\0\0\0\0\0"
                   "\n\1\0\0\0\0\0\0"
                   "\n\0\0\x3f\x80\0\0\xff"
                 : "\xfe\xff\0\0\0\0\0"
                   "\n\0\1\0\0\0\0\0"
                   "\n\0\0\0\0\x80\x3f\xff",
             1, 23, file);
      fwrite("\3\1\2\0", 1, 4, file);
      fclose(file);
      assert_triangles(load("a.ply"), {-2, 0, 0, 256, 0, 0, 0, 1, -1});
   }
}

static void
ply_that_would_be_misread_is_refused(void **state)
{
   static const char *const cases[][2] = {
      {PLY_FACES(2) "end_header\n" PLY_SQUARE "3 0 1 2\n", "truncated"},
      {PLY_FACES(4000000000) "end_header\n" PLY_SQUARE "3 0 1 2\n", "truncated"},
      {PLY_FACES(1) "end_header\n" PLY_SQUARE "3 0 1 2\n3 2 1 3\n", "more data than its header"},
      {PLY_FACES(1) "end_header\n0 0 0 1\n", "line 10: a 'vertex' has more values"},
      {PLY_FACES(1) "end_header\n" PLY_SQUARE "3 0 1 4\n", "index 4 is out of range"},
      {"element patch 1\nproperty list int int vertex_indices\nend_header\n" PLY_SQUARE "1 0\n",
       "'patch' is not supported"},
      {"property half w\nend_header\n", "'half' is not a type"},
      {"end_header\n" PLY_SQUARE, "no triangles to show, but 4 points"},
   };

   for (size_t i = 0; i < RTA_COUNT(cases); i++)
      assert_refused(write_text("bad.ply", PLY_TEXT PLY_VERTICES "%s", cases[i][0]), cases[i][1]);
}

#define STL_LOOP "outer loop\nvertex 0 0 0\nvertex 1 0 0\nvertex 0 1 0\nendloop\nendfacet\n"

static void
stl_is_read_however_it_is_typed(void **state)
{
   static const char *const spellings[] = {
      "SOLID A\nFACET NORMAL 0 0 1\nOUTER LOOP\nVERTEX 0 0 0\nVERTEX 1 0 0\nVertex 0 1 0\nENDLOOP\n"
      "ENDFACET\nENDSOLID A\n",
      "\r\n  solid my vertex facet\nfacet normal nan -1.#IND 0\n" STL_LOOP "end solid my vertex",
      "solid a facet normal 0 0 0 outer loop vertex 0 0 0 vertex 1 0 0 vertex 0 1,0 0 endloop "
      "endfacet endsolid a",
      "solid\nendsolid\nsolid b\ncolor 1 0 0\nfacet\n" STL_LOOP "endsolid\n",
   };

   for (size_t i = 0; i < RTA_COUNT(spellings); i++)
      assert_triangles(load(write_text("a.STL", "%s", spellings[i])), TRIANGLE);
   assert_refused(write_text("bad.stl", "SOLID\nFACET\n" STL_LOOP), "truncated");
   assert_refused(write_text("bad.stl", "solid\nfacet\nvertx 0 0 0\nendsolid"), "line 3: 'vertx'");
}

static const char *
write_binary_stl(const char *comment, uint32_t count, size_t size)
{
   static const float facet[12] = {[6] = 1, [10] = 1};
   uint8_t bytes[256] = {0};

   memcpy(bytes, comment, strlen(comment) + 1);
   memcpy(bytes + 80, &count, sizeof(count));
   memcpy(bytes + 84, facet, sizeof(facet));
   rta_file_write("a.stl", bytes, size);
   return "a.stl";
}

static void
binary_stl_is_told_from_text(void **state)
{
   assert_triangles(load(write_binary_stl("solid part", 1, 134)), TRIANGLE);
   assert_triangles(load(write_binary_stl("solid part", 1, 256)), TRIANGLE);
   assert_triangles(load(write_binary_stl("\xef\xbb\xbf", 1, 134)), TRIANGLE);
   assert_triangles(load(write_binary_stl("", 0, 134)), TRIANGLE);
   assert_refused(write_binary_stl("solid part", 2, 134), "truncated");
}

#define SCHEMAS    "http://schemas.microsoft.com/3dmanufacturing/"
#define PACKAGE    "http://schemas.openxmlformats.org/package/2006/"
#define MODEL      "<model xmlns='" SCHEMAS "core/2015/02' "
#define PRODUCTION "xmlns:p='" SCHEMAS "production/2015/06' requiredextensions='p'>"
#define RELATION(target)                                                                           \
   "<Relationships xmlns='" PACKAGE "relationships'><Relationship Id='a' Target='" target          \
   "' Type='" SCHEMAS "2013/01/3dmodel'/>"
#define MESH(triangles)                                                                            \
   "<mesh><vertices><vertex x='0' y='0' z='0'/><vertex x='1' y='0' z='0'/>"                        \
   "<vertex x='0' y='1' z='0'/></vertices><triangles><triangle v1='0' v2='1' v3='2'/>" triangles   \
   "</triangles></mesh>"

/* lib3mf 1.8 leaks its handles of libzip's. The sanitizer's stacks end inside libzip. */
__attribute__((visibility("default"))) const char *__lsan_default_suppressions(void);

const char *
__lsan_default_suppressions(void)
{
   return "leak:libzip.so";
}

/* With a thumbnail, and with a second part that holds the triangle as object 7. */
static const char *
write_3mf(const char *model)
{
   const char *const parts[][2] = {
      {"[Content_Types].xml",
       "<Types xmlns='" PACKAGE "content-types'><Default Extension='png' ContentType='image/png'/>"
       "<Default Extension='rels' "
       "ContentType='application/vnd.openxmlformats-package.relationships+xml'/>"
       "<Default Extension='model' "
       "ContentType='application/vnd.ms-package.3dmanufacturing-3dmodel+xml'/></Types>"},
      {"_rels/.rels", RELATION("/3D/a.model") "<Relationship Id='b' Target='/Metadata/a.png' "
                                              "Type='" PACKAGE "relationships/metadata/thumbnail'/>"
                                              "</Relationships>"},
      {"Metadata/a.png", "\x89PNG"},
      {"3D/a.model", model},
      {"3D/_rels/a.model.rels", RELATION("/3D/Objects/b.model") "</Relationships>"},
      {"3D/Objects/b.model",
       MODEL "><resources><object id='7'>" MESH("") "</object></resources><build/></model>"},
   };
   zip_t *archive = zip_open("a.3mf", ZIP_CREATE | ZIP_TRUNCATE, NULL);

   for (size_t i = 0; i < RTA_COUNT(parts); i++) {
      zip_source_t *source = zip_source_buffer(archive, parts[i][1], strlen(parts[i][1]), 0);

      assert_true(zip_file_add(archive, parts[i][0], source, 0) >= 0);
   }
   assert_int_equal(zip_close(archive), 0);
   return "a.3mf";
}

static void
a_3mf_build_is_placed_and_painted(void **state)
{
   const struct rta_asset *model = load(write_3mf(
      MODEL "><resources><basematerials id='1'><base name='a' displaycolor='#FF8000'/>"
            "</basematerials><object id='2' pid='1' pindex='0'>" MESH(
               "") "</object>"
                   "<object id='3'><components><component objectid='2' "
                   "transform='0 1 0 -1 0 0 0 0 1 5 0 0'/></components></object></resources><build>"
                   "<item objectid='2'/><item objectid='3' transform='2 0 0 0 1 0 0 0 1 0 0 3'/>"
                   "</build></model>"));

   assert_triangles(model, TRIANGLE, {10, 0, 3, 10, 1, 3, 8, 0, 3});
   assert_int_equal(model->mesh_count, 1);
   assert_int_equal(model->meshes[0].material, RTA_MATERIAL(255, 128, 0, 0));
}

static void
a_slicers_3mf_has_its_meshes_in_other_parts(void **state)
{
   assert_triangles(
      load(write_3mf(MODEL PRODUCTION
                     "<resources><object id='1'><components><component objectid='7' "
                     "p:path='/3D/Objects/b.model'/></components></object></resources>"
                     "<build><item objectid='1'/></build></model>")),
      TRIANGLE);
}

static void
a_3mf_that_would_be_misread_is_refused(void **state)
{
   assert_refused(
      write_3mf(MODEL "xmlns:d='urn:displacement' requiredextensions='d'><resources>"
                      "<object id='1'>" MESH("") "</object></resources>"
                                                 "<build><item objectid='1'/></build></model>"),
      "requires the extension urn:displacement");
   assert_refused(
      write_3mf(MODEL "><resources><object id='1'>" MESH(
         "<triangle v1='0' v2='1' v3='3'/>") "</object></resources>"
                                             "<build><item objectid='1'/></build></model>"),
      "cannot read the model");
   assert_refused(write_text("a.3mf", "PK\3\4"), "truncated");
}

static void
crash_in_a_library(const char *name)
{
   rta_crash_handler_begin(name, "libfragile");
   fputs("noise\n", stderr);
   raise(SIGSEGV);
}

static void
a_crash_in_a_library_is_a_message(void **state)
{
   assert_fails(crash_in_a_library, "a.fbx", "libfragile crashed on it");
}

int
main(void)
{
   const struct CMUnitTest tests[] = {
      cmocka_unit_test(obj_is_read_however_it_is_typed),
      cmocka_unit_test(obj_that_would_be_misread_is_refused_with_its_line),
      cmocka_unit_test(obj_materials_are_found),
      cmocka_unit_test(what_is_left_out_is_counted),
      cmocka_unit_test(concave_polygons_keep_their_area),
      cmocka_unit_test(normals_are_smooth_but_for_creases),
      cmocka_unit_test(a_survey_keeps_its_millimetres),
      cmocka_unit_test(ply_is_read_however_it_is_laid_out),
      cmocka_unit_test(binary_ply_may_start_with_any_byte),
      cmocka_unit_test(ply_that_would_be_misread_is_refused),
      cmocka_unit_test(stl_is_read_however_it_is_typed),
      cmocka_unit_test(binary_stl_is_told_from_text),
      cmocka_unit_test(a_3mf_build_is_placed_and_painted),
      cmocka_unit_test(a_slicers_3mf_has_its_meshes_in_other_parts),
      cmocka_unit_test(a_3mf_that_would_be_misread_is_refused),
      cmocka_unit_test(a_crash_in_a_library_is_a_message),
   };

   return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
