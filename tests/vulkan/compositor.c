/* SPDX-License-Identifier: MIT */

#include "compositor.h"

#include <pthread.h>
#include <stdlib.h>
#include <sys/socket.h>

#include <wayland-client.h>
#include <wayland-server.h>

#include "harness.h"

struct compositor {
   /* The thread's own, while it runs. */
   struct wl_display *server;
   struct wl_listener client_gone;
   struct wl_resource *attached;
   struct compositor_log log;

   pthread_t thread;
   struct wl_display *display;
   struct wl_compositor *factory;
   struct wl_surface *surface;
};

static void
surface_destroy(struct wl_client *client, struct wl_resource *surface)
{
   wl_resource_destroy(surface);
}

static void
surface_attach(struct wl_client *client, struct wl_resource *surface, struct wl_resource *buffer,
               int32_t x, int32_t y)
{
   ((struct compositor *)wl_resource_get_user_data(surface))->attached = buffer;
}

static void
surface_damage(struct wl_client *client, struct wl_resource *surface, int32_t x, int32_t y,
               int32_t width, int32_t height)
{
}

/* It is always time for the next frame. */
static void
surface_frame(struct wl_client *client, struct wl_resource *surface, uint32_t id)
{
   struct wl_resource *callback = wl_resource_create(client, &wl_callback_interface, 1, id);

   wl_callback_send_done(callback, 0);
   wl_resource_destroy(callback);
}

static void
surface_commit(struct wl_client *client, struct wl_resource *surface)
{
   struct compositor *compositor = wl_resource_get_user_data(surface);

   if (!compositor->attached)
      return;

   memcpy(compositor->log.pixels, wl_shm_buffer_get_data(wl_shm_buffer_get(compositor->attached)),
          sizeof(compositor->log.pixels));
   compositor->log.frames++;
   wl_buffer_send_release(compositor->attached);
   compositor->attached = NULL;
}

static void
create_surface(struct wl_client *client, struct wl_resource *factory, uint32_t id)
{
   static const struct wl_surface_interface requests = {
      .destroy = surface_destroy,
      .attach = surface_attach,
      .damage = surface_damage,
      .frame = surface_frame,
      .commit = surface_commit,
   };

   wl_resource_set_implementation(wl_resource_create(client, &wl_surface_interface, 1, id),
                                  &requests, wl_resource_get_user_data(factory), NULL);
}

static void
bind_factory(struct wl_client *client, void *compositor, uint32_t version, uint32_t id)
{
   static const struct wl_compositor_interface requests = {.create_surface = create_surface};

   wl_resource_set_implementation(wl_resource_create(client, &wl_compositor_interface, 1, id),
                                  &requests, compositor, NULL);
}

static void
stop_serving(struct wl_listener *listener, void *client)
{
   wl_display_terminate(wl_client_get_display(client));
}

static void *
serve(void *server)
{
   wl_display_run(server);
   return NULL;
}

static void
find_factory(void *compositor, struct wl_registry *registry, uint32_t name, const char *interface,
             uint32_t version)
{
   if (strcmp(interface, wl_compositor_interface.name) == 0)
      ((struct compositor *)compositor)->factory =
         wl_registry_bind(registry, name, &wl_compositor_interface, 1);
}

struct compositor *
compositor_start(struct wl_display **display, struct wl_surface **surface)
{
   static const struct wl_registry_listener listener = {.global = find_factory};
   struct compositor *compositor = calloc(1, sizeof(*compositor));
   int sockets[2];

   assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, sockets), 0);
   compositor->server = wl_display_create();
   compositor->client_gone.notify = stop_serving;
   wl_display_init_shm(compositor->server);
   wl_global_create(compositor->server, &wl_compositor_interface, 1, compositor, bind_factory);
   wl_client_add_destroy_listener(wl_client_create(compositor->server, sockets[0]),
                                  &compositor->client_gone);
   assert_int_equal(pthread_create(&compositor->thread, NULL, serve, compositor->server), 0);

   *display = compositor->display = wl_display_connect_to_fd(sockets[1]);
   struct wl_registry *registry = wl_display_get_registry(*display);
   wl_registry_add_listener(registry, &listener, compositor);
   wl_display_roundtrip(*display);
   wl_registry_destroy(registry);
   *surface = compositor->surface = wl_compositor_create_surface(compositor->factory);
   return compositor;
}

struct compositor_log
compositor_stop(struct compositor *compositor)
{
   wl_surface_destroy(compositor->surface);
   wl_compositor_destroy(compositor->factory);
   wl_display_roundtrip(compositor->display);
   wl_display_disconnect(compositor->display);
   pthread_join(compositor->thread, NULL);
   wl_display_destroy(compositor->server);

   const struct compositor_log log = compositor->log;
   free(compositor);
   return log;
}
