/* SPDX-License-Identifier: MIT */

#include "controls.h"

#define GLFW_INCLUDE_NONE
#include <GLFW/glfw3.h>

#include "vkapp/util.h"

#define RADIANS_PER_SECOND 0.5
#define RADIANS_PER_HEIGHT M_PI /* of the window, when dragging */
#define ZOOM_PER_NOTCH     0.9
#define MAX_ZOOM           100

static double
clamp(double value, double low, double high)
{
   return fmin(fmax(value, low), high);
}

static void
on_key(GLFWwindow *glfw, int key, int scancode, int action, int modifiers)
{
   struct rta_controls *controls = glfwGetWindowUserPointer(glfw);

   if (action != GLFW_PRESS)
      return;
   if (key == GLFW_KEY_ESCAPE || key == GLFW_KEY_Q) {
      glfwSetWindowShouldClose(glfw, GLFW_TRUE);
   } else if (key == GLFW_KEY_SPACE) {
      controls->spinning = !controls->spinning;
      controls->time = rta_seconds();
   } else if (key == GLFW_KEY_R) {
      controls->orbit = controls->home;
      controls->spinning = false;
   }
}

static void
on_button(GLFWwindow *glfw, int button, int action, int modifiers)
{
   struct rta_controls *controls = glfwGetWindowUserPointer(glfw);

   if (button == GLFW_MOUSE_BUTTON_LEFT) {
      controls->dragging = action == GLFW_PRESS;
      controls->spinning = false;
   }
}

/* The scene follows the cursor, so the camera goes the other way. */
static void
on_cursor(GLFWwindow *glfw, double x, double y)
{
   struct rta_controls *controls = glfwGetWindowUserPointer(glfw);
   struct rta_orbit *orbit = &controls->orbit;
   int height;

   glfwGetWindowSize(glfw, NULL, &height);
   if (controls->dragging && height > 0) {
      const double step = RADIANS_PER_HEIGHT / height;

      orbit->azimuth -= step * (x - controls->cursor_x);
      orbit->elevation = clamp(orbit->elevation + step * (y - controls->cursor_y), -M_PI_2, M_PI_2);
   }
   controls->cursor_x = x;
   controls->cursor_y = y;
}

static void
on_scroll(GLFWwindow *glfw, double across, double notches)
{
   struct rta_orbit *orbit = &((struct rta_controls *)glfwGetWindowUserPointer(glfw))->orbit;

   orbit->zoom = clamp(orbit->zoom * pow(ZOOM_PER_NOTCH, notches), 1.0 / MAX_ZOOM, MAX_ZOOM);
}

void
rta_controls_attach(struct rta_controls *controls, GLFWwindow *glfw, struct rta_orbit orbit)
{
   orbit.turns = true;
   *controls = (struct rta_controls){orbit, orbit, .spinning = true, .time = rta_seconds()};
   glfwGetCursorPos(glfw, &controls->cursor_x, &controls->cursor_y);
   glfwSetWindowUserPointer(glfw, controls);
   glfwSetKeyCallback(glfw, on_key);
   glfwSetMouseButtonCallback(glfw, on_button);
   glfwSetCursorPosCallback(glfw, on_cursor);
   glfwSetScrollCallback(glfw, on_scroll);
}

struct rta_orbit
rta_controls_update(struct rta_controls *controls)
{
   const double now = rta_seconds();

   if (controls->spinning)
      controls->orbit.azimuth += (now - controls->time) * RADIANS_PER_SECOND;
   controls->time = now;
   return controls->orbit;
}
