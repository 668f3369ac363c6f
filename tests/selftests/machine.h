/* SPDX-License-Identifier: MIT */

/* The driver as sysfs, debugfs and procfs show it. */

#ifndef MACHINE_H
#define MACHINE_H

#include "client.h"

/* The text lasts until the next call. NULL if the file cannot be opened. */
const char *read_text(const char *path);
void write_text(const char *path, const char *text);

/* The number after the first "key:" at the start of a line, times any unit after it. */
__u64 text_value(const char *text, const char *key);

/* The card's PCI address, until the next call. */
const char *pci_address(const struct client *client);

/* The path of one of a PCI device's sysfs files, until the next call. */
const char *device_file(const char *address, const char *name);

/* A card that is bound again may come back under another render node. */
struct client client_open_at(const char *address);

/* The path of one of the card's debugfs files, until the next call. */
const char *debugfs_path(const struct client *client, const char *name);
__u64 ring_value(const struct client *client, const char *key);

/* The client's entry in the address_spaces file, and those after it. */
const char *address_space_text(const struct client *client);
const char *fdinfo_text(const struct client *client);

/* errors is a mask of RTA_INJECT_*. */
void inject(const struct client *client, __u32 errors);
unsigned int get_job_timeout(void);
void set_job_timeout(unsigned int ms);

/* action is "bind" or "unbind". */
void driver_control(const char *action, const char *address);

/* Turns bus mastering off behind the driver's back, so that the card cannot reach its ring. */
void cut_off_from_memory(const struct client *client);

/* In a guest of ./run vm: the card's number for vm-card, and one of that script's requests. */
long vm_card_number(const char *address);
void vm_request(const char *request, const char *address);

/* A field of /proc/meminfo, in bytes. */
__u64 memory_statistic(const char *key);

/* The card's devcoredump, which this removes; NULL if there is none. */
const char *take_coredump(const struct client *client);

/* Waits until no card has a client, a buffer or a page table left. */
void check_driver_holds_nothing(void);

#endif
