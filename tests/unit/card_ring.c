/* SPDX-License-Identifier: MIT */

/* The registers: the ring, abort, reset and error injection. */

#include <errno.h>
#include <fenv.h>
#include <signal.h>
#include <stdatomic.h>
#include <unistd.h>

#include "card_test.h"

/* Long enough for the card to do what it must not. */
#define GRACE_US 20000

static uint32_t
reg(struct rig *rig, uint32_t offset)
{
   return rta_card_read(rig->card, offset);
}

static uint32_t
start_endless_job(struct rig *rig)
{
   rig_buffer(rig, ADDRESS_A, PAGE);
   rig_packet(rig, RTA_OP_NOP, 16);
   RIG_PACKET(rig, RTA_OP_WAIT, rta_packet_wait, ADDRESS_A, 1);

   const uint32_t seqno = rig_submit(rig);
   rig_wait_register(rig, RTA_REG_STATUS, RTA_STATUS_BUSY, RTA_STATUS_BUSY);
   return seqno;
}

static void
reset(struct rig *rig)
{
   rta_card_write(rig->card, RTA_REG_RESET, 1);
   rig_wait_register(rig, RTA_REG_STATUS, RTA_STATUS_RESETTING, 0);
}

static void
identity_is_read_only(void **state)
{
   struct rig *rig = *state;

   rta_card_write(rig->card, RTA_REG_MAGIC, 0);
   rta_card_write(rig->card, RTA_REG_RING_HEAD, 9);
   rta_card_write(rig->card, RTA_BAR_REGS_SIZE - 4, 9);

   assert_int_equal(reg(rig, RTA_REG_MAGIC), RTA_MAGIC);
   assert_int_equal(reg(rig, RTA_REG_VERSION), RTA_VERSION);
   assert_int_equal(reg(rig, RTA_REG_VRAM_MIB), RIG_MEMORY_SIZE >> 20);
   assert_int_equal(reg(rig, RTA_REG_CORES), 3);
   assert_int_equal(reg(rig, RTA_REG_RING_HEAD), 0);
   assert_int_equal(reg(rig, RTA_BAR_REGS_SIZE - 4), 0);
}

static void
wrapper_of_another_version_is_refused(void **state)
{
   assert_null(rta_card_create(&(struct rta_card_config){.abi = RTA_CARD_ABI + 1}));
   assert_int_equal(errno, EINVAL);
}

static void *
map_nothing(void *opaque, uint64_t address, uint64_t *size, bool write)
{
   return NULL;
}

static void
ignore_interrupt(void *opaque, uint32_t vector)
{
}

static void
count_if_independent(void *opaque)
{
   sigset_t blocked;

   pthread_sigmask(SIG_BLOCK, NULL, &blocked);
   if (sigismember(&blocked, SIGINT) && fegetround() == FE_TONEAREST)
      atomic_fetch_add((atomic_uint *)opaque, 1);
}

static void
threads_inherit_neither_signals_nor_rounding(void **state)
{
   struct rig *rig = *state;
   atomic_uint count = 0;

   fesetround(FE_UPWARD);
   struct rta_card *card = rta_card_create(&(struct rta_card_config){
      RTA_CARD_ABI,
      2,
      rig->vram,
      RIG_MEMORY_SIZE,
      {&count, map_nothing, ignore_interrupt, .thread_stop = count_if_independent}});
   fesetround(FE_TONEAREST);

   assert_non_null(card);
   rta_card_destroy(card);
   assert_int_equal(count, 2);
}

static void
ring_wraps_and_keeps_its_order(void **state)
{
   struct rig *rig = *state;
   const uint32_t jobs = 25 * RIG_RING_SIZE + 1;
   uint32_t *words = rig_buffer(rig, ADDRESS_A, PAGE);

   words[0] = 99;
   for (uint64_t i = 0; i < jobs; i++) {
      const uint64_t stream = RIG_STREAM + rig->stream_size;

      copy(rig, ADDRESS_A + 4 * i, ADDRESS_A + 4 * i + 4, 4);
      rig_submit_entry(rig,
                       (struct rta_ring_entry){rig->root, stream, sizeof(struct rta_packet_copy),
                                               .fence = rig->fence});
   }

   assert_int_equal(rig_wait(rig, jobs).seqno, jobs);
   assert_int_equal(words[jobs], 99);
   rig_wait_interrupts(rig, jobs);
}

static void
abort_ends_only_the_job_that_it_names(void **state)
{
   struct rig *rig = *state;
   const uint32_t seqno = start_endless_job(rig);

   rta_card_write(rig->card, RTA_REG_ABORT, seqno + 1);
   usleep(GRACE_US);
   assert_int_equal(reg(rig, RTA_REG_STATUS), RTA_STATUS_BUSY);

   rta_card_write(rig->card, RTA_REG_ABORT, seqno);
   assert_int_equal(rig_wait(rig, seqno).fault, RTA_FAULT_ABORTED);

   rta_card_write(rig->card, RTA_REG_ABORT, seqno);
   assert_runs(rig);
}

static void
reset_drops_the_job_without_a_fence_and_keeps_vram(void **state)
{
   struct rig *rig = *state;
   const struct rta_fence_record *fence = rig_host(rig, rig->fence);
   uint32_t *kept = rig_buffer(rig, ADDRESS_B, PAGE);

   *kept = 1234;
   start_endless_job(rig);
   reset(rig);

   assert_int_equal(fence->seqno, 0);
   assert_int_equal(reg(rig, RTA_REG_STATUS) | reg(rig, RTA_REG_CONTROL) |
                       reg(rig, RTA_REG_RING_HEAD) | reg(rig, RTA_REG_RING_TAIL) |
                       reg(rig, RTA_REG_RING_SIZE) | reg(rig, RTA_REG_RING_BASE_HI),
                    0);

   rig_start_ring(rig);
   copy(rig, ADDRESS_B, ADDRESS_B + 4, 4);
   assert_runs(rig);
   assert_int_equal(kept[1], 1234);
   rig_wait_interrupts(rig, 1);
}

static void
power_off_stops_a_running_job(void **state)
{
   struct rig *rig = rig_create(2);

   start_endless_job(rig);
   assert_int_equal(reg(rig, RTA_REG_RING_HEAD), 0);
   rig_destroy(rig);
}

static void
assert_ring_error_until_reset(struct rig *rig)
{
   rig_wait_register(rig, RTA_REG_STATUS, UINT32_MAX, RTA_STATUS_RING_ERROR);
   assert_int_equal(reg(rig, RTA_REG_RING_HEAD), 0);
   reset(rig);
   assert_int_equal(reg(rig, RTA_REG_STATUS), 0);
}

static void
unusable_ring_is_an_error_until_reset(void **state)
{
   struct rig *rig = *state;

   rig_submit_entry(rig, (struct rta_ring_entry){rig->root, .fence = RIG_MEMORY_SIZE});
   assert_ring_error_until_reset(rig);

   rig_start_ring(rig);
   rta_card_write(rig->card, RTA_REG_RING_TAIL, RIG_RING_SIZE + 1);
   assert_ring_error_until_reset(rig);

   /* The size is still 0. */
   rta_card_write(rig->card, RTA_REG_CONTROL, RTA_CONTROL_RING);
   rta_card_write(rig->card, RTA_REG_RING_TAIL, 1);
   assert_ring_error_until_reset(rig);

   rig_start_ring(rig);
   assert_runs(rig);
}

static void
dropped_interrupt_still_leaves_its_fence(void **state)
{
   struct rig *rig = *state;

   rta_card_write(rig->card, RTA_REG_INJECT, RTA_INJECT_DROP_IRQ);
   assert_int_equal(rig_run(rig).seqno, 1);
   assert_int_equal(reg(rig, RTA_REG_INJECT), 0);
   assert_int_equal(rig_run(rig).seqno, 2);
   usleep(GRACE_US);
   rig_wait_interrupts(rig, 1);
}

static void
stalled_ring_runs_nothing_until_reset(void **state)
{
   struct rig *rig = *state;

   rta_card_write(rig->card, RTA_REG_INJECT, RTA_INJECT_STALL_RING);
   rig_submit(rig);
   usleep(GRACE_US);
   assert_int_equal(reg(rig, RTA_REG_RING_HEAD), 0);

   reset(rig);
   rig_start_ring(rig);
   assert_runs(rig);
}

static void
failed_reset_stops_the_card_and_a_second_one_works(void **state)
{
   struct rig *rig = *state;

   start_endless_job(rig);
   rta_card_write(rig->card, RTA_REG_INJECT, RTA_INJECT_FAIL_RESET);
   rta_card_write(rig->card, RTA_REG_RESET, 1);
   rig_wait_register(rig, RTA_REG_STATUS, RTA_STATUS_BUSY, 0);
   usleep(GRACE_US);
   assert_int_equal(reg(rig, RTA_REG_STATUS), RTA_STATUS_RESETTING);

   reset(rig);
   rig_start_ring(rig);
   assert_runs(rig);
}

int
main(void)
{
   const struct CMUnitTest tests[] = {
      CARD_TEST(identity_is_read_only),
      cmocka_unit_test(wrapper_of_another_version_is_refused),
      CARD_TEST(threads_inherit_neither_signals_nor_rounding),
      CARD_TEST(ring_wraps_and_keeps_its_order),
      CARD_TEST(abort_ends_only_the_job_that_it_names),
      CARD_TEST(reset_drops_the_job_without_a_fence_and_keeps_vram),
      cmocka_unit_test(power_off_stops_a_running_job),
      CARD_TEST(unusable_ring_is_an_error_until_reset),
      CARD_TEST(dropped_interrupt_still_leaves_its_fence),
      CARD_TEST(stalled_ring_runs_nothing_until_reset),
      CARD_TEST(failed_reset_stops_the_card_and_a_second_one_works),
   };

   return cmocka_run_group_tests(tests, NULL, NULL);
}
