/* SPDX-License-Identifier: MIT */

/* The least Wayland compositor, on a thread, with one client that has one surface. */

#ifndef RTA_TESTS_COMPOSITOR_H
#define RTA_TESTS_COMPOSITOR_H

#include <stdint.h>

struct compositor;
struct wl_display;
struct wl_surface;

struct compositor_log {
   uint32_t frames;
   uint32_t pixels[2]; /* the first of the last frame */
};

struct compositor *compositor_start(struct wl_display **display, struct wl_surface **surface);
struct compositor_log compositor_stop(struct compositor *compositor);

#endif
