/* SPDX-License-Identifier: MIT */

/* glTF. The JSON here has ' for ", and most files share one buffer and its accessors. */

#include <stdio.h>

#include <meshoptimizer.h>

#include "vkapp/new_file.h"
#include "model_rig.h"

static const struct {
   float square[4][3];
   int16_t quantized[3][4];
   uint8_t joints[3][4], weights[3][4];
   float inverse_bind[2][16];
   int16_t rotations[2][4];
   uint8_t indices[8];
} data = {
   .square = {{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {1, 1, 0}},
   .quantized = {{0, 0, 0, 9}, {32767, 0, 0, 9}, {0, -32768, 0, 9}},
   .joints = {{0, 9}, {1}, {0, 1}},
   .weights = {{255}, {255}, {127, 127}},
   .inverse_bind = {{1, [5] = 1, [10] = 1, [15] = 1}, {1, [5] = 1, [10] = 1, [12] = -1, [15] = 1}},
   .rotations = {{0, 0, 0, 32767}, {0, 0, 23170, 23170}},
   .indices = {0, 1, 2, 255, 2, 1, 3},
};

#define ACCESSOR(offset, type, component, count, more)                                             \
   "{'bufferView': 0, 'byteOffset': " #offset ", 'type': '" #type                                  \
   "', 'componentType': " #component ", 'count': " #count more "}"
#define NORMALIZED ", 'normalized': true"

/* clang-format off */
#define DATA                                                                                       \
   "'bufferViews': [{'buffer': 0, 'byteLength': 248},"                                             \
   "                {'buffer': 0, 'byteOffset': 48, 'byteLength': 22, 'byteStride': 8}],"          \
   "'accessors': ["                                                                                \
   /* 0 */ ACCESSOR(0, VEC3, 5126, 3, "") ","                                                      \
   /* 1 */ ACCESSOR(0, VEC3, 5126, 4, "") ","                                                      \
   /* 2 */ "{'bufferView': 1, 'type': 'VEC3', 'componentType': 5122, 'count': 3},"                 \
   /* 3 */ "{'bufferView': 1, 'type': 'VEC3', 'componentType': 5122, 'count': 3" NORMALIZED "},"   \
   /* 4 */ ACCESSOR(72, VEC4, 5121, 3, "") ","                                                     \
   /* 5 */ ACCESSOR(84, VEC4, 5121, 3, NORMALIZED) ","                                             \
   /* 6 */ ACCESSOR(96, MAT4, 5126, 2, "") ","                                                     \
   /* 7 */ ACCESSOR(224, VEC4, 5122, 2, NORMALIZED) ","                                            \
   /* 8 */ ACCESSOR(24, VEC3, 5126, 2, "") ","                                                     \
   /* 9 */ ACCESSOR(240, SCALAR, 5121, 7, "") ","                                                  \
   /* 10 */ "{'type': 'VEC3', 'componentType': 5126, 'count': 3, 'sparse': {'count': 2,"           \
            " 'indices': {'bufferView': 0, 'byteOffset': 241, 'componentType': 5121},"             \
            " 'values': {'bufferView': 0, 'byteOffset': 12}}},"                                    \
   /* 11 */ ACCESSOR(0, VEC3, 5126, 21, "") ","                                                    \
   /* 12 */ ACCESSOR(244, SCALAR, 5121, 3, "") "]"
/* clang-format on */

#define ONE_NODE    "'nodes': [{'mesh': 0}], "
#define MESH(first) "'meshes': [{'primitives': [{'attributes': {'POSITION': " first "}]}]"
#define PLAIN_MESH  MESH("0}")

static char *
make_json(const char *members, const char *more)
{
   char *json = rta_format("{'asset': {'version': '2.0'}, %s, %s}", members, more);

   for (char *quote = json; (quote = strchr(quote, '\''));)
      *quote = '"';
   return json;
}

static const char *
write_json(const char *members, const char *more)
{
   char *json = make_json(members, more);

   write_text("a.gltf", "%s", json);
   free(json);
   return "a.gltf";
}

static const char *
write_gltf(const char *members)
{
   rta_file_write("a.bin", &data, sizeof(data));
   return write_json(members, DATA ", 'buffers': [{'uri': 'a.bin', 'byteLength': 248}]");
}

static void
buffers_are_found_by_any_uri(void **state)
{
   static const char *const uris[][2] = {
      {"my box+é.bin", "my%20box+%C3%A9.bin"},
      {"100%20.bin", "100%20.bin"},
      {"b.bin", ".\\\\b.bin"},
   };

   for (size_t i = 0; i < RTA_COUNT(uris); i++) {
      char *buffers = rta_format(DATA ", 'buffers': [{'uri': '%s'}]", uris[i][1]);

      rta_file_write(uris[i][0], &data, sizeof(data));
      assert_triangles(load(write_json(ONE_NODE PLAIN_MESH, buffers)), TRIANGLE);
      free(buffers);
   }
   assert_refused(write_json(ONE_NODE PLAIN_MESH, DATA ", 'buffers': [{'uri': 'gone.bin'}]"),
                  "gone.bin: No such file");
   assert_refused(write_json(ONE_NODE PLAIN_MESH,
                             DATA ", 'buffers': [{'uri': 'data:;base64,AAAA', 'byteLength': 248}]"),
                  "buffers[0] is truncated");
}

static void
a_name_may_be_in_latin_1(void **state)
{
   const struct rta_asset *model = load(write_gltf(
      ONE_NODE "'meshes': [{'name': 'caf\xe9', 'primitives': [{'attributes': {'POSITION': 0}}]}]"));

   assert_string_equal(model->meshes[0].name, "café");
}

static void
glb_holds_its_buffer(void **state)
{
   char *json = make_json(ONE_NODE PLAIN_MESH, DATA ", 'buffers': [{'byteLength': 248}]");
   const uint32_t length = strlen(json), size = 28 + length + sizeof(data);
   uint8_t *file = rta_alloc(size, 1), *end = file;

   end = mempcpy(end, (uint32_t[]){0x46546c67, 2, size, length, 0x4e4f534a}, 20);
   end = mempcpy(end, json, length);
   end = mempcpy(end, (uint32_t[]){sizeof(data), 0x4e4942}, 8);
   memcpy(end, &data, sizeof(data));
   rta_file_write("a.vrm", file, size);
   assert_triangles(load("a.vrm"), TRIANGLE);
   rta_file_write("a.glb", file, size - 1);
   assert_refused("a.glb", "truncated");
   free(file);
   free(json);
}

static void
accessors_may_be_quantized_or_sparse(void **state)
{
   assert_triangles(load(write_gltf(ONE_NODE MESH("2}"))), {0, 0, 0, 32767, 0, 0, 0, -32768, 0});
   assert_triangles(load(write_gltf(ONE_NODE MESH("3}"))), {0, 0, 0, 1, 0, 0, 0, -1, 0});
   assert_triangles(load(write_gltf(ONE_NODE MESH("10}"))), TRIANGLE);
}

static void
strips_and_fans_keep_their_winding(void **state)
{
   assert_triangles(load(write_gltf(ONE_NODE MESH("1}, 'mode': 5"))), TRIANGLE, OTHER_HALF);
   assert_triangles(load(write_gltf(ONE_NODE MESH("1}, 'mode': 5, 'indices': 9"))), TRIANGLE,
                    OTHER_HALF);
   assert_triangles(load(write_gltf(ONE_NODE MESH("1}, 'mode': 6"))), TRIANGLE,
                    {0, 0, 0, 0, 1, 0, 1, 1, 0});
}

static void
gpu_instances_share_their_mesh(void **state)
{
   const struct rta_asset *model = load(write_gltf(
      "'nodes': [{'mesh': 0, 'scale': [2, 1, 1], 'extensions': {'EXT_mesh_gpu_instancing': "
      "{'attributes': {'TRANSLATION': 8, 'ROTATION': 7}}}}], " PLAIN_MESH));

   assert_triangles(model, {0, 1, 0, 2, 1, 0, 0, 2, 0}, {2, 1, 0, 2, 2, 0, 0, 1, 0});
   assert_int_equal(model->mesh_count, 1);
}

static void
joints_pose_a_skin_and_its_node_does_not(void **state)
{
   assert_triangles(
      load(write_gltf("'nodes': [{'mesh': 0, 'skin': 0, 'translation': [9, 9, 9]},"
                      "{'translation': [0, 0, 2], 'children': [2]}, {'translation': [1, 4, 0]}],"
                      "'skins': [{'joints': [1, 2], 'inverseBindMatrices': 6}], " MESH(
                         "0, 'JOINTS_0': 4, 'WEIGHTS_0': 5}"))),
      {0, 0, 2, 1, 4, 2, 0, 3, 2});
}

static void
morph_weights_are_the_nodes_or_else_the_meshes(void **state)
{
   assert_triangles(load(write_gltf("'nodes': [{'mesh': 0}, {'mesh': 0, 'weights': [2]}], 'meshes':"
                                    "[{'weights': [0.5], 'primitives': [{'attributes': "
                                    "{'POSITION': 0}, 'targets': [{'POSITION': 10}]}]}]")),
                    {0, 0, 0, 1.5, 0, 0, 0, 1.5, 0}, {0, 0, 0, 3, 0, 0, 0, 3, 0});
}

static void
a_node_that_flattens_hides_only_what_has_no_area_left(void **state)
{
   const struct rta_asset *model = load(write_gltf(
      "'nodes': [{'rotation': [0.6, 0, 0, 0.8], 'children': [1, 2, 3]},"
      "{'mesh': 0, 'scale': [2, 1, 0]}, {'mesh': 0, 'scale': [1, 0, 1]},"
      "{'mesh': 0, 'scale': [0, 0, 0]}, {'mesh': 0, 'scale': [1, 1, 1e-20]}], " PLAIN_MESH));

   assert_triangles(model, {0, 0, 0, 2, 0, 0, 0, 0.28, 0.96}, TRIANGLE);
   assert_int_equal(model->left_out[RTA_LEFT_OUT_HIDDEN], 2);
   for (uint32_t i = 0; i < model->instance_count; i++)
      assert_true(model->instances[i].transform.matrix[2][2] == 1);
}

static void
nodes_far_from_zero_keep_their_places(void **state)
{
   assert_triangles(
      load(write_gltf("'nodes': [{'translation': [6378137.3, 0, 0], 'children': [1, 2]},"
                      "{'mesh': 0}, {'mesh': 0, 'translation': [0.1, 0, 1]}], " PLAIN_MESH)),
      {6378137.3, 0, 0, 6378138.3, 0, 0, 6378137.3, 1, 0},
      {6378137.4, 0, 1, 6378138.4, 0, 1, 6378137.4, 1, 1});
}

static void
what_is_left_out_is_counted(void **state)
{
   const struct rta_asset *model = load(write_gltf(
      "'extensionsRequired': ['KHR_texture_basisu', 'KHR_node_visibility'], 'animations': [{}, {}],"
      "'scene': 1, 'scenes': [{'nodes': []}, {'nodes': [0, 1]}], 'nodes': [{'mesh': 0},"
      "{'children': [2], 'extensions': {'KHR_node_visibility': {'visible': false}}}, {'mesh': 0}],"
      "'meshes': [{'primitives': [{'attributes': {'POSITION': 0}}, {'attributes': {}},"
      "{'attributes': {'POSITION': 1}, 'mode': 0}, {'attributes': {'POSITION': 1}, 'mode': 3}]}]"));

   assert_triangles(model, TRIANGLE);
   assert_int_equal(model->left_out[RTA_LEFT_OUT_POINTS], 4);
   assert_int_equal(model->left_out[RTA_LEFT_OUT_LINES], 3);
   assert_int_equal(model->left_out[RTA_LEFT_OUT_ANIMATIONS], 2);
   assert_int_equal(model->left_out[RTA_LEFT_OUT_SCENES], 1);
   assert_int_equal(model->left_out[RTA_LEFT_OUT_HIDDEN], 1);
}

static const char *
write_meshopt(size_t cut)
{
   static const uint32_t indices[] = {0, 1, 2, 2, 1, 3};

   /* The filter's numbers: a mantissa of 24 bits, under an exponent of 8. */
   static const uint32_t filtered[4][3] = {{0}, {0xff000002}, {0, 1}, {1, 0xfe000004}};
   uint8_t packed[1024] = {0};
   const size_t vertices = meshopt_encodeVertexBuffer(packed, 512, filtered, 4, 12);
   const size_t triangles = meshopt_encodeIndexBuffer(packed + 512, 512, indices, 6);
   char *views = rta_format(
      "'bufferViews': [{'buffer': 1, 'byteLength': 48, 'extensions': {'EXT_meshopt_compression':"
      "{'buffer': 0, 'byteLength': %zu, 'byteStride': 12, 'count': 4, 'mode': 'ATTRIBUTES',"
      "'filter': 'EXPONENTIAL'}}}, {'buffer': 1, 'byteOffset': 48, 'byteLength': 12, 'extensions':"
      "{'EXT_meshopt_compression': {'buffer': 0, 'byteOffset': 512, 'byteLength': %zu,"
      "'byteStride': 2, 'count': 6, 'mode': 'TRIANGLES'}}}]",
      vertices - cut, triangles);

   rta_file_write("a.bin", packed, 512 + triangles);
   write_json(
      "'extensionsRequired': ['EXT_meshopt_compression'],"
      "'buffers': [{'uri': 'a.bin'}, {'byteLength': 60}], 'accessors': ["
      "{'bufferView': 0, 'type': 'VEC3', 'componentType': 5126, 'count': 4},"
      "{'bufferView': 1, 'type': 'SCALAR', 'componentType': 5123, 'count': 6}], " ONE_NODE MESH(
         "0}, 'indices': 1"),
      views);
   free(views);
   return "a.gltf";
}

static void
meshopt_is_decoded(void **state)
{
   assert_triangles(load(write_meshopt(0)), TRIANGLE, OTHER_HALF);
   assert_refused(write_meshopt(1), "EXT_meshopt_compression: the data in mode 'ATTRIBUTES'");
}

/* The bytes are the triangle, as draco_encoder wrote it. */
static const char *
write_draco(size_t size)
{
   char *view = rta_format("'bufferViews': [{'buffer': 0, 'byteLength': %zu}]", size);

   write_json("'extensionsRequired': ['KHR_draco_mesh_compression'], 'buffers': [{'uri': "
              "'data:application/octet-stream;base64,"
              "RFJBQ08CAgEBAAAAAwEAAQAAAQf/AREB/wAAAQAJAwAAAgEBAQADA1UVrSoDBHCB"
              "MRAAAAAA/wcAAAAAAAAAAAAAAAAAAAAAgD8L'}],"
              "'accessors': [{'type': 'VEC3', 'componentType': 5126, 'count': 3}], " ONE_NODE MESH(
                 "0}, 'extensions': {'KHR_draco_mesh_compression': {'bufferView': 0, "
                 "'attributes': {'POSITION': 0}}}"),
              view);
   free(view);
   return "a.gltf";
}

static void
draco_is_decoded(void **state)
{
   assert_triangles(load(write_draco(75)), TRIANGLE);
   assert_refused(write_draco(30), "KHR_draco_mesh_compression");
}

static void
what_would_be_misread_is_refused_by_name(void **state)
{
   static const char *const cases[][2] = {
      {"'extensionsRequired': ['ACME_subdivision'], " ONE_NODE PLAIN_MESH, "ACME_subdivision"},
      {"\n\n 'nodes': [,]", "invalid JSON at line 3, column 12"},
      {ONE_NODE MESH("11}"), "an accessor runs past the end"},
      {ONE_NODE MESH("13}"), "accessors[13] is out of range"},
      {ONE_NODE MESH("4}"), "'POSITION' is not a VEC3"},
      {ONE_NODE MESH("0}, 'indices': 12"), "the vertex index 3 is out of range"},
      {ONE_NODE MESH("0}, 'mode': 7"), "mode 7"},
      {ONE_NODE MESH("1, 'NORMAL': 0}"), "'NORMAL' has 3 values for 4 vertices"},
      {"'nodes': [{'mesh': 0, 'scale': [1, 1]}], " PLAIN_MESH, "'scale' is not 3 numbers"},
      {"'nodes': [{'mesh': '0'}], " PLAIN_MESH, "'mesh' is not a number"},
      {"'scenes': [{'nodes': [0]}], 'nodes': [{'children': [1]}, {'children': [0]}]", "cycle"},
      {"'nodes': [{'mesh': 0, 'skin': 0}], 'skins': [{'joints': [0]}], " MESH(
          "0, 'JOINTS_0': 4, 'WEIGHTS_0': 5}"),
       "a joint of 'JOINTS_0' is out of range"},
   };

   for (size_t i = 0; i < RTA_COUNT(cases); i++)
      assert_refused(write_gltf(cases[i][0]), cases[i][1]);
}

int
main(void)
{
   const struct CMUnitTest tests[] = {
      cmocka_unit_test(buffers_are_found_by_any_uri),
      cmocka_unit_test(a_name_may_be_in_latin_1),
      cmocka_unit_test(glb_holds_its_buffer),
      cmocka_unit_test(accessors_may_be_quantized_or_sparse),
      cmocka_unit_test(strips_and_fans_keep_their_winding),
      cmocka_unit_test(gpu_instances_share_their_mesh),
      cmocka_unit_test(joints_pose_a_skin_and_its_node_does_not),
      cmocka_unit_test(morph_weights_are_the_nodes_or_else_the_meshes),
      cmocka_unit_test(a_node_that_flattens_hides_only_what_has_no_area_left),
      cmocka_unit_test(nodes_far_from_zero_keep_their_places),
      cmocka_unit_test(what_is_left_out_is_counted),
      cmocka_unit_test(meshopt_is_decoded),
      cmocka_unit_test(draco_is_decoded),
      cmocka_unit_test(what_would_be_misread_is_refused_by_name),
   };

   return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
