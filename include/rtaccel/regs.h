/* SPDX-License-Identifier: MIT */

/*
 * The card as its privileged driver sees it: PCI identity, registers and the ring.
 *
 * Registers are 32 bits wide and little-endian. An unknown one reads as zero and ignores writes.
 * A "physical address" is an offset into VRAM or, with RTA_PHYS_SYSTEM set, a bus address.
 */

#ifndef RTACCEL_REGS_H
#define RTACCEL_REGS_H

#include "types.h"

#define RTA_PCI_VENDOR   0x1af4
#define RTA_PCI_DEVICE   0x10f7
#define RTA_PCI_CLASS    0x1200
#define RTA_PCI_REVISION 1

#define RTA_BAR_REGS      0
#define RTA_BAR_VRAM      2 /* 64-bit, prefetchable, over all of VRAM */
#define RTA_BAR_MSIX      4
#define RTA_BAR_REGS_SIZE 4096

#define RTA_MSIX_FENCE   0 /* a fence record was written */
#define RTA_MSIX_VECTORS 1

#define RTA_PHYS_SYSTEM (1ULL << 63)

/* Identity, read-only. */
#define RTA_REG_MAGIC    0x000
#define RTA_MAGIC        0x43415452 /* "RTAC" */
#define RTA_REG_VERSION  0x004      /* of this contract */
#define RTA_VERSION      1
#define RTA_REG_VRAM_MIB 0x008
#define RTA_REG_CORES    0x00c

/* Nanoseconds since power-on. Read HI, LO, HI, and again if HI moved. */
#define RTA_REG_CLOCK_LO 0x010
#define RTA_REG_CLOCK_HI 0x014

#define RTA_REG_CONTROL  0x020
#define RTA_CONTROL_RING (1U << 0) /* fetch ring entries */
#define RTA_CONTROL_IRQ  (1U << 1)

#define RTA_REG_STATUS        0x024
#define RTA_STATUS_BUSY       (1U << 0) /* a job is running */
#define RTA_STATUS_RESETTING  (1U << 1)
#define RTA_STATUS_FLUSHING   (1U << 2)
#define RTA_STATUS_RING_ERROR (1U << 3) /* the ring or a fence record is out of reach; reset */

/*
 * Any write stops the running job without a fence record and returns the control and ring
 * registers to zero. VRAM is kept. The card touches no memory once RESETTING has cleared.
 */
#define RTA_REG_RESET 0x028

/* Ends the job with this sequence number, if it is running, with RTA_FAULT_ABORTED. */
#define RTA_REG_ABORT 0x02c

/*
 * Any write starts a TLB flush. Once FLUSHING has cleared, the card neither holds nor uses a
 * translation from before the write. A running job goes on. A job starts with an empty TLB.
 */
#define RTA_REG_TLB_FLUSH 0x030

/*
 * The ring is an array of struct rta_ring_entry, contiguous at a physical address. HEAD and TAIL
 * count entries and wrap at 2^32; the slot is the count modulo RING_SIZE. Set BASE and SIZE while
 * RTA_CONTROL_RING is clear. An entry is read only when its job starts. Entries and fence records
 * are aligned to their size.
 */
#define RTA_REG_RING_BASE_LO 0x040
#define RTA_REG_RING_BASE_HI 0x044
#define RTA_REG_RING_SIZE    0x048 /* entries, a power of two */
#define RTA_REG_RING_HEAD    0x04c /* entries completed; read-only */
#define RTA_REG_RING_TAIL    0x050 /* entries queued; the doorbell */

/* Error injection. A write sets bits; each clears once its error has happened, or as it says. */
#define RTA_REG_INJECT          0x060
#define RTA_INJECT_DROP_IRQ     (1U << 0) /* lose the next interrupt */
#define RTA_INJECT_STALL_RING   (1U << 1) /* fetch nothing until a reset */
#define RTA_INJECT_FAIL_RESET   (1U << 2) /* the next reset works, but RESETTING stays set */
#define RTA_INJECT_IGNORE_ABORT (1U << 3) /* end no job on RTA_REG_ABORT, until a reset */
#define RTA_INJECT_IGNORE_RESET                                                                    \
   (1U << 4) /* the next reset only sets RESETTING; the job goes on                                \
              */

/* One job: a stream of packets (packets.h) in an address space (mmu.h). Jobs run one at a time. */
struct rta_ring_entry {
   uint64_t page_table;  /* physical address of the root table */
   uint64_t stream;      /* device address of the first packet */
   uint32_t stream_size; /* bytes; may be 0 */
   uint32_t seqno;
   uint64_t fence; /* physical address of the struct rta_fence_record to write */
};
RTA_ASSERT_SIZE(struct rta_ring_entry, 32);

/* A fault ends its own job. The ring goes on with the next entry. */
enum rta_fault {
   RTA_FAULT_NONE = 0,
   RTA_FAULT_READ = 1,      /* read of an unmapped address */
   RTA_FAULT_WRITE = 2,     /* write to an unmapped address */
   RTA_FAULT_READ_ONLY = 3, /* write to a read-only page */
   RTA_FAULT_PACKET = 4,    /* unknown or malformed packet */
   RTA_FAULT_SHADER = 5,    /* malformed shader, or one that went past a limit */
   RTA_FAULT_STRUCTURE = 6, /* malformed acceleration structure, or one too small for its build */
   RTA_FAULT_RESOURCES = 7, /* the job needs more working memory than the card has */
   RTA_FAULT_ABORTED = 8,   /* by RTA_REG_ABORT */
};

/* Written when a job ends, seqno last. The interrupt follows. */
struct rta_fence_record {
   uint32_t seqno;
   uint32_t fault;         /* enum rta_fault */
   uint64_t fault_address; /* device address that the fault concerns */
   uint64_t fault_packet;  /* device address of the packet that was running */
   uint64_t busy_ns;       /* how long the job ran */
};
RTA_ASSERT_SIZE(struct rta_fence_record, 32);

#endif
