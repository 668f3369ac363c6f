/* SPDX-License-Identifier: MIT */

/* The mouse and the keys of the window. */

#ifndef RTA_DEMOS_CONTROLS_H
#define RTA_DEMOS_CONTROLS_H

#include "scene/camera.h"

struct GLFWwindow;

struct rta_controls {
   struct rta_orbit orbit, home;
   bool spinning, dragging;
   double cursor_x, cursor_y;
   double time; /* of the last update */
};

/* The controls must outlive the window. The scene spins until the user takes hold of it. */
void rta_controls_attach(struct rta_controls *controls, struct GLFWwindow *glfw,
                         struct rta_orbit orbit);

/* Where the camera is now. */
struct rta_orbit rta_controls_update(struct rta_controls *controls);

#endif
