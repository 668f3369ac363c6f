/* SPDX-License-Identifier: MIT */

/*
 * The card as a PCI Express endpoint of QEMU:
 *
 *    -device rtaccel,model=/path/to/librtaccel-model.so[,vram=1G][,cores=N]
 *
 * This file is compiled in QEMU's tree. It holds the configuration space and the BARs; all that
 * is behind them comes from the model's library, which runs on threads of its own.
 *
 * DMA reaches the guest's RAM only, not other devices. As on a real board, VRAM is lost in D3hot
 * and in a bus reset. Setting the property "present" to false pulls the card out of its slot with
 * no notice, and the monitor's pcie_aer_inject_error has it report an error.
 */

#include "qemu/osdep.h"

#include <dlfcn.h>

#include "hw/hotplug.h"
#include "hw/pci/msix.h"
#include "hw/pci/pci_bridge.h"
#include "hw/pci/pci_device.h"
#include "hw/qdev-properties.h"
#include "migration/vmstate.h"
#include "qapi/error.h"
#include "qemu/lockable.h"
#include "qemu/main-loop.h"
#include "qemu/rcu.h"
#include "qemu/units.h"
#include "system/hostmem.h"

#include "model/card.h"
#include "rtaccel/regs.h"

#define TYPE_RTACCEL "rtaccel"
OBJECT_DECLARE_SIMPLE_TYPE(RtaccelState, RTACCEL)

struct RtaccelState {
   PCIDevice parent_obj;

   char *model_path;
   uint64_t vram_size;
   uint32_t cores;

   typeof(rta_card_create) *create;
   typeof(rta_card_destroy) *destroy;
   typeof(rta_card_read) *read;
   typeof(rta_card_write) *write;
   struct rta_card *card; /* NULL once unplugged; guarded by the big lock */

   MemoryRegion regs;
   MemoryRegion vram;

   /* The set of RAM regions that the card has had a pointer into, each with a reference. */
   GHashTable *held_ram;
   QemuMutex held_ram_lock;
   MemoryRegion *last_held; /* atomic: saves most look-ups */

   QEMUBH *interrupt_bh;
   uint32_t pending_vectors; /* atomic: set by the card's threads, cleared by the bottom half */
};

/* The card's pointers must stay valid even if the guest unplugs the memory behind them. */
static void
rta_hold_ram(RtaccelState *s, MemoryRegion *region)
{
   if (qatomic_load_acquire(&s->last_held) == region)
      return;

   QEMU_LOCK_GUARD(&s->held_ram_lock);
   if (!g_hash_table_contains(s->held_ram, region)) {
      memory_region_ref(region);
      g_hash_table_add(s->held_ram, region);
   }
   qatomic_store_release(&s->last_held, region);
}

static void
rta_release_ram(void *region)
{
   memory_region_unref(region);
}

static void *
rta_bus_map(void *opaque, uint64_t address, uint64_t *size, bool write)
{
   hwaddr offset, length = *size;

   RCU_READ_LOCK_GUARD();
   MemoryRegion *region = address_space_translate(pci_get_address_space(opaque), address, &offset,
                                                  &length, write, MEMTXATTRS_UNSPECIFIED);

   /* Main memory, each NUMA node and each DIMM has a back end. A device's BAR has none. */
   if (!object_dynamic_cast(memory_region_owner(region), TYPE_MEMORY_BACKEND) ||
       (write && memory_region_is_rom(region)))
      return NULL;

   rta_hold_ram(opaque, region);
   *size = length;
   return (uint8_t *)memory_region_get_ram_ptr(region) + offset;
}

/* A message needs the big lock, which the card's threads must never wait for. */
static void
rta_bus_interrupt(void *opaque, uint32_t vector)
{
   RtaccelState *s = opaque;

   assert(vector < RTA_MSIX_VECTORS);
   qatomic_or(&s->pending_vectors, 1U << vector);
   qemu_bh_schedule(s->interrupt_bh);
}

static void
rta_send_interrupts(void *opaque)
{
   RtaccelState *s = opaque;
   uint32_t pending = qatomic_xchg(&s->pending_vectors, 0);

   for (; pending && msix_enabled(PCI_DEVICE(s)); pending &= pending - 1)
      msix_notify(PCI_DEVICE(s), ctz32(pending));
}

static void
rta_bus_thread_start(void *opaque)
{
   sigset_t signals;

   /* QEMU takes its signals on threads that it chooses. */
   sigfillset(&signals);
   pthread_sigmask(SIG_SETMASK, &signals, NULL);
   rcu_register_thread();
}

static void
rta_bus_thread_stop(void *opaque)
{
   rcu_unregister_thread();
}

/* A CPU can still be on its way to the BAR when the card goes. */
static uint64_t
rta_regs_read(void *opaque, hwaddr offset, unsigned size)
{
   RtaccelState *s = opaque;

   return s->card ? s->read(s->card, offset) : UINT32_MAX;
}

static void
rta_regs_write(void *opaque, hwaddr offset, uint64_t value, unsigned size)
{
   RtaccelState *s = opaque;

   if (s->card)
      s->write(s->card, offset, value);
}

static const MemoryRegionOps rta_regs_ops = {
   .read = rta_regs_read,
   .write = rta_regs_write,
   .endianness = DEVICE_LITTLE_ENDIAN,
   .valid = {.min_access_size = 4, .max_access_size = 4},
   .impl = {.min_access_size = 4, .max_access_size = 4},
};

static void
rta_reset(Object *object, ResetType type)
{
   RtaccelState *s = RTACCEL(object);

   rta_regs_write(s, RTA_REG_RESET, 1, 4);
   ram_block_discard_range(s->vram.ram_block, 0, s->vram_size);
}

static bool
rta_is_asleep(PCIDevice *pci)
{
   return pci_get_word(pci->config + pci->pm_cap + PCI_PM_CTRL) & PCI_PM_CTRL_STATE_MASK;
}

static bool
rta_is_bus_master(PCIDevice *pci)
{
   return pci_get_word(pci->config + PCI_COMMAND) & PCI_COMMAND_MASTER;
}

/* Until the card has dropped its pointers into RAM, it has transactions pending. */
static uint32_t
rta_config_read(PCIDevice *pci, uint32_t address, int length)
{
   const bool pending = !rta_is_bus_master(pci) &&
                        rta_regs_read(RTACCEL(pci), RTA_REG_STATUS, 4) & RTA_STATUS_FLUSHING;

   pci_set_word_by_mask(pci->config + pci->exp.exp_cap + PCI_EXP_DEVSTA, PCI_EXP_DEVSTA_TRPND,
                        pending);
   return pci_default_read_config(pci, address, length);
}

static void
rta_config_write(PCIDevice *pci, uint32_t address, uint32_t value, int length)
{
   RtaccelState *s = RTACCEL(pci);
   const bool was_asleep = rta_is_asleep(pci);
   const bool was_bus_master = rta_is_bus_master(pci);

   pci_default_write_config(pci, address, value, length);
   pcie_aer_write_config(pci, address, value, length);
   if (rta_is_asleep(pci) && !was_asleep)
      rta_reset(OBJECT(s), RESET_TYPE_COLD);
   if (was_bus_master && !rta_is_bus_master(pci))
      rta_regs_write(s, RTA_REG_TLB_FLUSH, 1, 4);
}

/* The library stays loaded, since another card may be using it or come to. */
static bool
rta_load_model(RtaccelState *s, Error **errp)
{
   if (!s->model_path) {
      error_setg(errp, "'model' must name librtaccel-model.so");
      return false;
   }

   void *library = dlopen(s->model_path, RTLD_NOW | RTLD_LOCAL);
   if (!library) {
      error_setg(errp, "%s", dlerror());
      return false;
   }

   s->create = dlsym(library, "rta_card_create");
   s->destroy = dlsym(library, "rta_card_destroy");
   s->read = dlsym(library, "rta_card_read");
   s->write = dlsym(library, "rta_card_write");
   if (!s->create || !s->destroy || !s->read || !s->write) {
      error_setg(errp, "%s is not the card's model", s->model_path);
      dlclose(library);
      return false;
   }
   return true;
}

static bool
rta_power_on(RtaccelState *s, Error **errp)
{
   const struct rta_card_config config = {
      .abi = RTA_CARD_ABI,
      .cores = s->cores,
      .vram = memory_region_get_ram_ptr(&s->vram),
      .vram_size = s->vram_size,
      .bus.opaque = s,
      .bus.map = rta_bus_map,
      .bus.interrupt = rta_bus_interrupt,
      .bus.thread_start = rta_bus_thread_start,
      .bus.thread_stop = rta_bus_thread_stop,
   };

   s->interrupt_bh = qemu_bh_new_guarded(rta_send_interrupts, s, &DEVICE(s)->mem_reentrancy_guard);
   s->card = s->create(&config);
   if (!s->card) {
      error_setg_errno(errp, errno, "%s cannot create the card", s->model_path);
      qemu_bh_delete(s->interrupt_bh);
      return false;
   }

   /* The card makes no access before its ring is started. */
   s->held_ram = g_hash_table_new_full(NULL, NULL, rta_release_ram, NULL);
   qemu_mutex_init(&s->held_ram_lock);
   return true;
}

/* The configuration space is empty and has room, so none of this can fail. */
static void
rta_init_config_space(RtaccelState *s)
{
   PCIDevice *pci = PCI_DEVICE(s);

   memory_region_init_io(&s->regs, OBJECT(s), &rta_regs_ops, s, "rtaccel-regs", RTA_BAR_REGS_SIZE);
   pci_register_bar(pci, RTA_BAR_REGS, PCI_BASE_ADDRESS_SPACE_MEMORY, &s->regs);
   pci_register_bar(pci, RTA_BAR_VRAM, PCI_BASE_ADDRESS_MEM_TYPE_64 | PCI_BASE_ADDRESS_MEM_PREFETCH,
                    &s->vram);

   pcie_endpoint_cap_init(pci, 0);
   pcie_cap_deverr_init(pci);
   pcie_aer_init(pci, PCI_ERR_VER, PCI_CONFIG_SPACE_SIZE, PCI_ERR_SIZEOF, &error_abort);

   const int pm = pci_pm_init(pci, 0, &error_abort);
   pci_set_word(pci->config + pm + PCI_PM_PMC, PCI_PM_CAP_VER_1_1);
   pci_set_word(pci->wmask + pm + PCI_PM_CTRL, PCI_PM_CTRL_STATE_MASK);

   msix_init_exclusive_bar(pci, RTA_MSIX_VECTORS, RTA_BAR_MSIX, &error_abort);
   for (unsigned vector = 0; vector < RTA_MSIX_VECTORS; vector++)
      msix_vector_use(pci, vector);
}

static void
rta_realize(PCIDevice *pci, Error **errp)
{
   RtaccelState *s = RTACCEL(pci);

   if (s->vram_size < 16 * MiB || !is_power_of_2(s->vram_size)) {
      error_setg(errp, "'vram' must be a power of two, 16M or more");
      return;
   }

   /* QEMU aligns RAM regions for huge pages, and asks the host for them. */
   if (rta_load_model(s, errp) &&
       memory_region_init_ram_nomigrate(&s->vram, OBJECT(s), "rtaccel-vram", s->vram_size, errp) &&
       rta_power_on(s, errp))
      rta_init_config_space(s);
}

static void
rta_unrealize(PCIDevice *pci)
{
   RtaccelState *s = RTACCEL(pci);

   s->destroy(g_steal_pointer(&s->card));
   qemu_bh_delete(s->interrupt_bh);
   g_hash_table_destroy(s->held_ram);
   qemu_mutex_destroy(&s->held_ram_lock);
   pcie_aer_exit(pci);
   msix_unuse_all_vectors(pci);
   msix_uninit_exclusive_bar(pci);
   pcie_cap_exit(pci);
}

/* QEMU's own device_del only asks the guest, and waits until it has let go of the card. */
static void
rta_pull_out(void *opaque)
{
   DeviceState *device = opaque;

   if (device->realized) {
      PCIDevice *port = pci_bridge_get_device(pci_get_bus(PCI_DEVICE(device)));
      uint8_t *slot = port->config + port->exp.exp_cap;

      hotplug_handler_unplug(qdev_get_hotplug_handler(device), device, &error_abort);
      object_unparent(OBJECT(device));

      pci_word_test_and_clear_mask(slot + PCI_EXP_LNKSTA, PCI_EXP_LNKSTA_DLLLA);
      pci_word_test_and_clear_mask(slot + PCI_EXP_SLTSTA, PCI_EXP_SLTSTA_PDS);
      pci_word_test_and_set_mask(slot + PCI_EXP_SLTSTA, PCI_EXP_SLTSTA_PDC);
      /* Linux takes no presence interrupt from a slot that has a button. */
      pcie_cap_slot_push_attention_button(port);
   }
   object_unref(device);
}

static bool
rta_get_present(Object *object, Error **errp)
{
   return RTACCEL(object)->card;
}

static void
rta_set_present(Object *object, bool present, Error **errp)
{
   if (present || !RTACCEL(object)->card) {
      error_setg(errp, "a card can only be pulled out; device_add puts one in");
      return;
   }

   PCIDevice *port = pci_bridge_get_device(pci_get_bus(PCI_DEVICE(object)));
   if (!port || !pci_is_express_downstream_port(port)) {
      error_setg(errp, "the card is not in a PCI Express slot");
      return;
   }

   /* Not from here: the caller still uses the object. */
   aio_bh_schedule_oneshot(qemu_get_aio_context(), rta_pull_out, object_ref(object));
}

static const Property rta_properties[] = {
   DEFINE_PROP_STRING("model", RtaccelState, model_path),
   DEFINE_PROP_SIZE("vram", RtaccelState, vram_size, 1 * GiB),
   DEFINE_PROP_UINT32("cores", RtaccelState, cores, 0),
};

static const VMStateDescription rta_vmstate = {
   .name = TYPE_RTACCEL,
   .unmigratable = true,
};

static void
rta_class_init(ObjectClass *class, void *data)
{
   DeviceClass *device = DEVICE_CLASS(class);
   PCIDeviceClass *pci = PCI_DEVICE_CLASS(class);

   pci->realize = rta_realize;
   pci->exit = rta_unrealize;
   pci->config_read = rta_config_read;
   pci->config_write = rta_config_write;
   pci->vendor_id = RTA_PCI_VENDOR;
   pci->device_id = RTA_PCI_DEVICE;
   pci->class_id = RTA_PCI_CLASS;
   pci->revision = RTA_PCI_REVISION;

   device->desc = "rtaccel ray-tracing accelerator";
   device->vmsd = &rta_vmstate;
   device_class_set_props(device, rta_properties);
   set_bit(DEVICE_CATEGORY_MISC, device->categories);
   RESETTABLE_CLASS(class)->phases.hold = rta_reset;
   object_class_property_add_bool(class, "present", rta_get_present, rta_set_present);
}

static const TypeInfo rta_types[] = {{
   .name = TYPE_RTACCEL,
   .parent = TYPE_PCI_DEVICE,
   .instance_size = sizeof(RtaccelState),
   .class_init = rta_class_init,
   .interfaces = (InterfaceInfo[]){{INTERFACE_PCIE_DEVICE}, {}},
}};

DEFINE_TYPES(rta_types)
