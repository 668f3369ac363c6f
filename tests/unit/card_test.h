/* SPDX-License-Identifier: MIT */

/* What the cmocka tests of the card's front end have in common. */

#ifndef CARD_TEST_H
#define CARD_TEST_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>
#include <unistd.h>

#include <cmocka.h>

#include "card_rig.h"

#define PAGE       RTA_PAGE_SIZE
#define LARGE      RTA_LARGE_PAGE_SIZE
#define READ_WRITE (RTA_PTE_VALID | RTA_PTE_WRITE)

/* Device addresses, far apart. */
#define ADDRESS_A 0x40000000ULL
#define ADDRESS_B 0x8000000000ULL

static inline int
card_setup(void **state)
{
   *state = rig_create(3);
   return 0;
}

static inline int
card_teardown(void **state)
{
   rig_destroy(*state);
   return 0;
}

#define CARD_TEST(name) cmocka_unit_test_setup_teardown(name, card_setup, card_teardown)

static inline void
fill(struct rig *rig, uint64_t dst, uint64_t size, uint32_t value)
{
   RIG_PACKET(rig, RTA_OP_FILL, rta_packet_fill, .dst = dst, .size = size, .value = value);
}

static inline void
copy(struct rig *rig, uint64_t src, uint64_t dst, uint64_t size)
{
   RIG_PACKET(rig, RTA_OP_COPY, rta_packet_copy, .src = src, .dst = dst, .size = size);
}

static inline void
flush(struct rig *rig)
{
   rta_card_write(rig->card, RTA_REG_TLB_FLUSH, 1);
   rig_wait_register(rig, RTA_REG_STATUS, RTA_STATUS_FLUSHING, 0);
}

static inline void
fill_pattern(void *memory, size_t size)
{
   for (size_t i = 0; i < size; i++)
      ((uint8_t *)memory)[i] = (i * 0x9e3779b97f4a7c15ULL) >> 56;
}

/* Aborts the job once a shader has raised the flag, and lowers that again. */
static inline void
abort_when_running(struct rig *rig, uint32_t *flag)
{
   const uint32_t seqno = rig_submit(rig);

   while (!__atomic_exchange_n(flag, 0, __ATOMIC_SEQ_CST))
      usleep(100);
   rta_card_write(rig->card, RTA_REG_TLB_FLUSH, 1);
   rig_wait_register(rig, RTA_REG_STATUS, RTA_STATUS_FLUSHING, 0);
   rta_card_write(rig->card, RTA_REG_ABORT, seqno);
   assert_int_equal(rig_wait(rig, seqno).fault, RTA_FAULT_ABORTED);
   *flag = 0;
}

#define assert_runs(rig) assert_int_equal(rig_run(rig).fault, RTA_FAULT_NONE)

#define assert_faults(rig, cause, address)                                                         \
   do {                                                                                            \
      const struct rta_fence_record record_ = rig_run(rig);                                        \
      assert_int_equal(record_.fault, cause);                                                      \
      assert_int_equal(record_.fault_address, address);                                            \
   } while (0)

#endif
