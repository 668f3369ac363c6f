/* SPDX-License-Identifier: MIT */

/* The AS engine, through packets. What it makes must be what the same job makes on the host. */

#include <unistd.h>

#include "bvh_test.h"
#include "card_test.h"

/* Device addresses, with unmapped space between them. */
#define SLOT(n) ((n) * 0x100000000ULL)

#define VERTICES SLOT(1)
#define INDICES  SLOT(2)
#define FIRST    SLOT(3)
#define SECOND   SLOT(4)
#define BLOB     SLOT(5)
#define LOG      SLOT(6)

#define GUARD 0x5a

/* Memory whose pages lie backwards, if it is scattered. */
struct buffer {
   uint8_t *host;
   uint64_t pages;
   bool scattered;
};

static uint8_t *
byte_at(struct buffer buffer, uint64_t offset)
{
   const uint64_t page = offset / PAGE;

   return buffer.host + (buffer.scattered ? buffer.pages - 1 - page : page) * PAGE + offset % PAGE;
}

/* Holds the data if there is any, and then guard bytes. */
static struct buffer
make_buffer(struct rig *rig, uint64_t address, const void *data, uint64_t size, bool scattered)
{
   const uint64_t pages = size / PAGE + 1;
   const uint64_t phys = rig_alloc(rig, pages * PAGE, scattered);
   const struct buffer buffer = {rig_host(rig, phys), pages, scattered};

   memset(buffer.host, GUARD, pages * PAGE);
   for (uint64_t at = 0; at < pages * PAGE; at += PAGE) {
      rig_map(rig, address + at, phys + (byte_at(buffer, at) - buffer.host), PAGE, READ_WRITE);
      if (data && at < size)
         memcpy(byte_at(buffer, at), (const uint8_t *)data + at, RTA_MIN(size - at, PAGE));
   }
   return buffer;
}

static void
assert_holds(struct buffer buffer, struct rta_span expected)
{
   for (uint64_t at = 0; at < expected.size; at += PAGE)
      assert_memory_equal(byte_at(buffer, at), (uint8_t *)expected.data + at,
                          RTA_MIN(expected.size - at, PAGE));
   for (uint64_t at = expected.size; at < expected.size / PAGE * PAGE + PAGE; at++)
      assert_int_equal(*byte_at(buffer, at), GUARD);
}

static struct rta_as_geometry
upload(struct rig *rig, struct rta_as_geometry mesh, bool scattered)
{
   make_buffer(rig, VERTICES, POINTER(mesh.data), (mesh.max_vertex + 1) * mesh.stride, scattered);
   make_buffer(rig, INDICES, POINTER(mesh.indices), mesh.range.count * sizeof(uint32_t[3]),
               scattered);
   mesh.data = VERTICES;
   mesh.indices = INDICES;
   return mesh;
}

static struct rta_packet_as_build *
add_build(struct rig *rig, struct rta_as_build request, const struct rta_as_geometry *geometries,
          uint64_t dst, uint64_t size)
{
   const size_t tail = request.geometry_count * sizeof(*geometries);
   struct rta_packet_as_build *packet = rig_packet(rig, RTA_OP_AS_BUILD, sizeof(*packet) + tail);

   packet->build = request;
   packet->dst = (struct rta_as_storage){dst, size};
   memcpy(packet->geometries, geometries, tail);
   return packet;
}

static void
add_deserialize(struct rig *rig, uint64_t blob, uint64_t dst, uint64_t size)
{
   RIG_PACKET(rig, RTA_OP_AS_DESERIALIZE, rta_packet_as_deserialize, .blob = blob,
              .dst = {dst, size}, .log = LOG);
}

static void
check_round_trip(struct rig *rig, bool scattered, bool flushing)
{
   const struct rta_as_geometry mesh = ball(80);
   const struct rta_as_geometry uploaded = upload(rig, mesh, scattered);
   const struct rta_span structure = build_one(mesh, RTA_BUILD_ALLOW_UPDATE);
   const struct rta_span blob = serialize(structure);
   const struct rta_as_storage first = {FIRST, structure.size}, second = {SECOND, structure.size};
   const struct buffer buffers[] = {
      make_buffer(rig, FIRST, NULL, structure.size, scattered),
      make_buffer(rig, SECOND, NULL, structure.size, scattered),
      make_buffer(rig, BLOB, NULL, blob.size, scattered),
   };
   const uint64_t *size = rig_buffer(rig, LOG, PAGE);

   add_build(rig, (struct rta_as_build){0, RTA_BUILD_ALLOW_UPDATE, 1}, &uploaded, FIRST,
             structure.size);
   RIG_PACKET(rig, RTA_OP_AS_COMPACT, rta_packet_as_copy, .src = first, .dst = second);
   RIG_PACKET(rig, RTA_OP_AS_PROPERTY, rta_packet_as_property, .src = second, .dst = LOG,
              .property = RTA_AS_SERIALIZED_SIZE);
   RIG_PACKET(rig, RTA_OP_AS_SERIALIZE, rta_packet_as_serialize, .src = second, .blob = BLOB);
   fill(rig, FIRST, structure.size, 0);
   fill(rig, SECOND, structure.size, 0);
   add_deserialize(rig, BLOB, FIRST, structure.size);
   add_build(rig, (struct rta_as_build){0, RTA_BUILD_UPDATE, 1}, &uploaded, SECOND, structure.size)
      ->src = first;

   const uint32_t seqno = rig_submit(rig);
   for (int i = 0; flushing && i < 200; i++)
      flush(rig);
   assert_int_equal(rig_wait(rig, seqno).fault, RTA_FAULT_NONE);
   assert_int_equal(*size, blob.size);
   assert_holds(buffers[0], structure);
   assert_holds(buffers[1], structure);
   assert_holds(buffers[2], blob);
}

static void
the_card_makes_the_bytes_that_the_host_does(void **state)
{
   check_round_trip(*state, false, false);
}

static void
scattered_pages_make_no_difference(void **state)
{
   check_round_trip(*state, true, false);
}

static void
flushes_under_a_job_make_no_difference(void **state)
{
   check_round_trip(*state, false, true);
}

static void
no_core_writes_to_a_destination_that_was_taken_away(void **state)
{
   struct rig *rig = *state;
   const struct rta_as_geometry mesh = upload(rig, ball(80), false);
   uint8_t *old = rig_buffer(rig, FIRST, LARGE);
   const uint32_t *started = rig_buffer(rig, LOG, PAGE);
   const uint64_t elsewhere = rig_alloc(rig, LARGE, false);

   struct rta_packet_write *mark = rig_packet(rig, RTA_OP_WRITE, sizeof(*mark) + sizeof(uint64_t));
   mark->dst = LOG;
   mark->size = sizeof(*started);
   mark->data[0] = 1;
   for (int i = 0; i < 3; i++)
      add_build(rig, (struct rta_as_build){0, 0, 1}, &mesh, FIRST, LARGE);

   const uint32_t seqno = rig_submit(rig);
   while (!__atomic_load_n(started, __ATOMIC_ACQUIRE))
      usleep(1000);
   rig_map(rig, FIRST, elsewhere, LARGE, READ_WRITE);
   flush(rig);
   memset(old, 0, LARGE);

   const uint32_t fault = rig_wait(rig, seqno).fault;
   assert_true(fault == RTA_FAULT_WRITE || fault == RTA_FAULT_NONE);
   assert_true(!old[0] && !memcmp(old, old + 1, LARGE - 1));
}

/* Staging the whole buffer for each of them would take more memory than the card has. */
static void
geometries_may_share_a_scattered_buffer_and_overstate_it(void **state)
{
   struct rig *rig = *state;
   const uint32_t count = 8000;
   const struct rta_as_geometry mesh = ball(120);
   const struct rta_as_geometry uploaded = upload(rig, mesh, true);
   struct rta_as_geometry *geometries[2] = {allocate(count * sizeof(mesh)).data,
                                            allocate(count * sizeof(mesh)).data};

   for (uint32_t i = 0; i < count; i++) {
      geometries[0][i] = mesh;
      geometries[1][i] = uploaded;
      geometries[1][i].max_vertex = UINT32_MAX;
      geometries[0][i].range = geometries[1][i].range =
         (struct rta_as_range){2, random_below(mesh.range.count - 1) * sizeof(uint32_t[3])};
   }

   const struct rta_span expected = build(RTA_AS_TRIANGLES, 0, geometries[0], count);
   const struct buffer dst = make_buffer(rig, FIRST, NULL, expected.size, false);
   add_build(rig, (struct rta_as_build){0, 0, count}, geometries[1], FIRST, expected.size);
   assert_runs(rig);
   assert_holds(dst, expected);
}

static void
an_indirect_build_reads_its_ranges_and_holds_them_to_the_maximum(void **state)
{
   struct rig *rig = *state;
   struct rta_as_geometry mesh = ball(6);
   const struct rta_as_geometry uploaded = upload(rig, mesh, false);
   struct rta_as_range *range = rig_buffer(rig, LOG, PAGE);

   *range = mesh.range = (struct rta_as_range){50, 10 * sizeof(uint32_t[3])};
   const struct rta_span expected = build_one(mesh, 0);
   const struct buffer dst = make_buffer(rig, FIRST, NULL, expected.size, false);
   add_build(rig, (struct rta_as_build){0, 0, 1}, &uploaded, FIRST, expected.size)->indirect = LOG;
   assert_runs(rig);
   assert_holds(dst, expected);

   range->count = uploaded.range.count + 1;
   add_build(rig, (struct rta_as_build){0, 0, 1}, &uploaded, FIRST, expected.size)->indirect = LOG;
   assert_faults(rig, RTA_FAULT_PACKET, RIG_STREAM);
}

static void
an_instance_behind_a_pointer_may_straddle_pages(void **state)
{
   struct rig *rig = *state;
   const struct rta_span bottom = build_one(ball(3), 0);
   const struct rta_source_instance instance = place(bottom, 1, 2, 3);
   const struct rta_span expected = build_top(&instance, 1);
   const struct rta_as_geometry geometry = {
      .data = INDICES, .range.count = 1, .flags = RTA_GEOMETRY_POINTERS};
   const uint64_t pointer = VERTICES + PAGE - 16;
   uint8_t *pages = allocate(2 * PAGE).data;

   memcpy(pages + PAGE - 16, &instance, sizeof(instance));
   ((struct rta_source_instance *)(pages + PAGE - 16))->reference = SECOND;
   ((struct rta_bvh_instance *)((struct rta_bvh_header *)expected.data + 1))->address = SECOND;
   make_buffer(rig, VERTICES, pages, 2 * PAGE, true);
   make_buffer(rig, INDICES, &pointer, sizeof(pointer), false);
   make_buffer(rig, SECOND, bottom.data, bottom.size, false);

   const struct buffer dst = make_buffer(rig, FIRST, NULL, expected.size, false);
   add_build(rig, (struct rta_as_build){RTA_AS_INSTANCES, RTA_BUILD_ALLOW_UPDATE, 1}, &geometry,
             FIRST, PAGE);
   assert_runs(rig);
   assert_holds(dst, expected);
}

static void
bad_blobs_are_logged_and_are_no_fault(void **state)
{
   struct rig *rig = *state;
   const struct rta_span structure = build_one(ball(20), 0);
   const struct rta_span blob = serialize(structure);
   const struct rta_span empty = build(RTA_AS_TRIANGLES, 0, NULL, 0);
   const struct rta_as_log *log = rig_buffer(rig, LOG, PAGE);
   const enum rta_as_status causes[] = {RTA_AS_BAD_SIZES, RTA_AS_DST_TOO_SMALL,
                                        RTA_AS_BAD_CHECKSUM};

   /* The first has its end unmapped, and the last has a bit flipped. */
   for (uint32_t i = 0; i < ARRAY_LENGTH(causes); i++) {
      const struct buffer dst = make_buffer(rig, SLOT(10 + i), NULL, structure.size, true);

      ((uint8_t *)blob.data)[blob.size - 100] ^= i == 2;
      make_buffer(rig, SLOT(20 + i), blob.data, i ? blob.size : PAGE, false);
      add_deserialize(rig, SLOT(20 + i), SLOT(10 + i), structure.size - (i == 1));
      assert_runs(rig);
      assert_holds(dst, empty);
      assert_int_equal(log->count, i + 1);
      assert_int_equal(log->entries[i].status, causes[i]);
      assert_int_equal(log->entries[i].blob, SLOT(20 + i));
      assert_int_equal(log->entries[i].dst, SLOT(10 + i));
   }
}

static void
bad_addresses_and_packets_are_faults(void **state)
{
   struct rig *rig = *state;
   const struct rta_as_build request = {RTA_AS_TRIANGLES, 0, 1};
   const struct rta_as_geometry mesh = upload(rig, ball(3), false);

   rig_buffer(rig, FIRST, PAGE);
   rig_map(rig, SECOND, rig_alloc(rig, PAGE, false), PAGE, RTA_PTE_VALID);

   add_build(rig, request, &mesh, FIRST, PAGE)->geometries->data = BLOB;
   assert_faults(rig, RTA_FAULT_READ, BLOB);
   add_build(rig, request, &mesh, BLOB, PAGE);
   assert_faults(rig, RTA_FAULT_WRITE, BLOB);
   add_build(rig, request, &mesh, SECOND, PAGE);
   assert_faults(rig, RTA_FAULT_READ_ONLY, SECOND);
   add_build(rig, request, &mesh, FIRST, 128);
   assert_faults(rig, RTA_FAULT_STRUCTURE, FIRST);
   add_build(rig, request, &mesh, FIRST, PAGE)->build.geometry_count = 2;
   assert_faults(rig, RTA_FAULT_PACKET, RIG_STREAM);
   add_build(rig, request, &mesh, FIRST, PAGE)->geometries->index_size = 3;
   assert_faults(rig, RTA_FAULT_PACKET, RIG_STREAM);
   add_build(rig, request, &mesh, FIRST, PAGE)->geometries->range.count = RTA_AS_MAX_PRIMITIVES;
   assert_faults(rig, RTA_FAULT_RESOURCES, 0);

   RIG_PACKET(rig, RTA_OP_AS_SERIALIZE, rta_packet_as_serialize, .src = {SECOND, PAGE},
              .blob = FIRST);
   assert_faults(rig, RTA_FAULT_STRUCTURE, SECOND);
   add_deserialize(rig, BLOB, FIRST, PAGE);
   assert_faults(rig, RTA_FAULT_READ, BLOB);
}

/* A top level this large is streamed, and has instances that straddle chunks, tasks and pages. */
static void
a_scattered_blob_may_start_anywhere_in_a_page(void **state)
{
   struct rig *rig = *state;
   const uint32_t count = 33000;
   const struct rta_span bottom = build_one(ball(3), 0);
   struct rta_source_instance *list = allocate(count * sizeof(*list)).data;

   for (uint32_t i = 0; i < count; i++) {
      list[i] = place(bottom, (float)(i % 200), (float)random_below(200), 0);
      if (i % 7 == 0)
         list[i].reference = 0;
   }

   const struct rta_span top = build_top(list, count), blob = serialize(top);
   const uint64_t shifts[] = {PAGE - 8, 2};
   make_buffer(rig, FIRST, top.data, top.size, false);

   for (size_t i = 0; i < ARRAY_LENGTH(shifts); i++) {
      const struct rta_span shifted = allocate(shifts[i] + blob.size);
      const struct buffer written = make_buffer(rig, BLOB, NULL, shifted.size, true);
      const struct buffer restored = make_buffer(rig, SECOND, NULL, top.size, false);

      memset(shifted.data, GUARD, shifts[i]);
      memcpy((uint8_t *)shifted.data + shifts[i], blob.data, blob.size);
      RIG_PACKET(rig, RTA_OP_AS_SERIALIZE, rta_packet_as_serialize, .src = {FIRST, top.size},
                 .blob = BLOB + shifts[i]);
      add_deserialize(rig, BLOB + shifts[i], SECOND, top.size);
      assert_runs(rig);
      assert_holds(written, shifted);
      assert_holds(restored, top);
   }

   rig_map(rig, BLOB + 100 * PAGE, 0, 100 * PAGE, 0);
   RIG_PACKET(rig, RTA_OP_AS_SERIALIZE, rta_packet_as_serialize, .src = {FIRST, top.size},
              .blob = BLOB);
   assert_faults(rig, RTA_FAULT_WRITE, BLOB + 100 * PAGE);
}

#define CELLS  600
#define COPIES 4000

/*
 * Random copies between cells of memory that is mapped twice. One after another on the host, they
 * give what the card must give, however it shares them among its cores.
 */
static void
check_small_copies(struct rig *rig, bool scattered)
{
   const struct rta_span shapes[] = {build_one(ball(2), 0), build_one(ball(5), 0),
                                     build_one(ball(8), 0)};
   const uint64_t cell = rta_align(serialize(shapes[2]).size, RTA_AS_ALIGNMENT);
   const struct rta_span expected = allocate(CELLS * cell);
   const struct rta_as_log *log = rig_buffer(rig, LOG, PAGE);
   uint8_t *cells = memset(expected.data, 0, expected.size);
   bool is_blob[CELLS] = {0};

   for (uint32_t i = 0; i < CELLS; i++)
      memcpy(cells + i * cell, shapes[i % 3].data, shapes[i % 3].size);

   const struct buffer buffer = make_buffer(rig, FIRST, cells, expected.size, scattered);
   for (uint64_t at = 0; at < expected.size; at += PAGE)
      *rig_entry(rig, SECOND + at, 0) = *rig_entry(rig, FIRST + at, 0);

   for (uint32_t i = 0; i < COPIES; i++) {
      /* The first copies are independent, so that batches grow long too. */
      const uint32_t from = i < CELLS / 2 ? i : random_below(CELLS);
      const uint32_t to =
         (from + (i < CELLS / 2 ? CELLS / 2 : 1 + random_below(CELLS - 1))) % CELLS;
      const struct rta_as_storage src = {(random_below(2) ? FIRST : SECOND) + from * cell, cell};
      const struct rta_as_storage dst = {(random_below(2) ? FIRST : SECOND) + to * cell, cell};
      struct rta_span result = {cells + from * cell};

      is_blob[to] = !is_blob[from] && random_below(3);
      if (is_blob[from]) {
         const struct rta_blob_header *header = result.data;

         result.size = header->structure_size;
         result.data = (uint8_t *)result.data + rta_blob_layout(result.size, 0).structure;
         add_deserialize(rig, src.address, dst.address, cell);
      } else {
         result.size = ((const struct rta_bvh_header *)result.data)->size;
         if (is_blob[to]) {
            result = serialize(result);
            RIG_PACKET(rig, RTA_OP_AS_SERIALIZE, rta_packet_as_serialize, .src = src,
                       .blob = dst.address);
         } else {
            RIG_PACKET(rig, RTA_OP_AS_CLONE, rta_packet_as_copy, .src = src, .dst = dst);
         }
      }
      memcpy(cells + to * cell, result.data, result.size);
   }

   const uint32_t seqno = rig_submit(rig);
   for (int i = 0; i < 20; i++)
      flush(rig);
   assert_int_equal(rig_wait(rig, seqno).fault, RTA_FAULT_NONE);
   assert_int_equal(log->count, 0);
   assert_holds(buffer, expected);
}

static void
many_small_copies_seem_to_run_in_order(void **state)
{
   check_small_copies(*state, false);
}

static void
many_small_copies_seem_to_run_in_order_in_scattered_pages(void **state)
{
   check_small_copies(*state, true);
}

static void
bad_blobs_among_many_are_logged_in_order_and_spoil_no_other(void **state)
{
   struct rig *rig = *state;
   const struct rta_span structure = build_one(ball(8), 0), blob = serialize(structure);
   const struct rta_span empty = build(RTA_AS_TRIANGLES, 0, NULL, 0);
   const uint64_t cell = rta_align(blob.size, RTA_AS_ALIGNMENT), period = 50;
   const struct rta_as_log *log = rig_buffer(rig, LOG, PAGE);
   const uint8_t *restored = rig_buffer(rig, FIRST, rta_align(CELLS * cell, PAGE));
   uint8_t *blobs = allocate(CELLS * cell).data;

   for (uint32_t i = 0; i < CELLS; i++) {
      memcpy(blobs + i * cell, blob.data, blob.size);
      if (i % period == 0)
         blobs[i * cell + (i / period % 2 ? 0 : 500)] ^= 1;
      add_deserialize(rig, BLOB + i * cell, FIRST + i * cell, cell);
   }
   make_buffer(rig, BLOB, blobs, CELLS * cell, true);
   assert_runs(rig);

   assert_int_equal(log->count, CELLS / period);
   for (uint32_t i = 0; i < log->count; i++) {
      assert_int_equal(log->entries[i].blob, BLOB + i * period * cell);
      assert_int_equal(log->entries[i].status, i % 2 ? RTA_AS_FOREIGN_DRIVER : RTA_AS_BAD_CHECKSUM);
   }
   for (uint32_t i = 0; i < CELLS; i++) {
      const struct rta_span expected = i % period ? structure : empty;

      assert_memory_equal(restored + i * cell, expected.data, expected.size);
   }
}

int
main(void)
{
   const struct CMUnitTest tests[] = {
      CARD_TEST(the_card_makes_the_bytes_that_the_host_does),
      CARD_TEST(scattered_pages_make_no_difference),
      CARD_TEST(flushes_under_a_job_make_no_difference),
      CARD_TEST(no_core_writes_to_a_destination_that_was_taken_away),
      CARD_TEST(geometries_may_share_a_scattered_buffer_and_overstate_it),
      CARD_TEST(an_indirect_build_reads_its_ranges_and_holds_them_to_the_maximum),
      CARD_TEST(an_instance_behind_a_pointer_may_straddle_pages),
      CARD_TEST(bad_blobs_are_logged_and_are_no_fault),
      CARD_TEST(bad_addresses_and_packets_are_faults),
      CARD_TEST(a_scattered_blob_may_start_anywhere_in_a_page),
      CARD_TEST(many_small_copies_seem_to_run_in_order),
      CARD_TEST(many_small_copies_seem_to_run_in_order_in_scattered_pages),
      CARD_TEST(bad_blobs_among_many_are_logged_in_order_and_spoil_no_other),
   };

   return cmocka_run_group_tests(tests, NULL, release_all);
}
