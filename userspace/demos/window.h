/* SPDX-License-Identifier: MIT */

#ifndef RTA_DEMOS_WINDOW_H
#define RTA_DEMOS_WINDOW_H

#include "scene/render.h"

/* Whether there is a display. If so, the options get the extensions that a window needs. */
bool rta_window_connect(struct rta_gpu_options *options);

/*
 * Shows the scene until the window is closed, or for this many frames if that is not 0. Returns the
 * rays and seconds of all frames.
 */
struct rta_frame rta_window_spin(struct rta_gpu *gpu, const struct rta_renderer *renderer,
                                 struct rta_render_view view, uint32_t frames);

/* After the gpu is closed, since the driver may hold on to the display until then. */
void rta_window_disconnect(void);

#endif
