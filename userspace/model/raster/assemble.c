/* SPDX-License-Identifier: MIT */

#include "assemble.h"

/* How far from its last vertex a primitive reaches. The extremes are in strips with adjacency. */
#define LOOK_BEHIND 7
#define LOOK_AHEAD  2

#define MAX_POSITIONS (RTA_MAX_PRIMITIVE_VERTICES * RTA_TASK_PRIMITIVES)

const struct rta_topology_info rta_topologies[RTA_TOPOLOGY_COUNT] = {
   [RTA_TOPOLOGY_POINTS] = {1, 1, 1},
   [RTA_TOPOLOGY_LINES] = {2, 2, 2},
   [RTA_TOPOLOGY_LINE_STRIP] = {2, 2, 1},
   [RTA_TOPOLOGY_TRIANGLES] = {3, 3, 3},
   [RTA_TOPOLOGY_TRIANGLE_STRIP] = {3, 3, 1},
   [RTA_TOPOLOGY_TRIANGLE_FAN] = {3, 3, 1},
   [RTA_TOPOLOGY_LINES_ADJACENT] = {4, 2, 4},
   [RTA_TOPOLOGY_LINE_STRIP_ADJACENT] = {4, 2, 1},
   [RTA_TOPOLOGY_TRIANGLES_ADJACENT] = {6, 3, 6},
   [RTA_TOPOLOGY_TRIANGLE_STRIP_ADJACENT] = {6, 3, 2},
};

/* The card's copy of the indices at positions [first, end) of an instance. */
struct window {
   uint32_t first, end;
   uint32_t indices[LOOK_BEHIND + MAX_POSITIONS + LOOK_AHEAD];
};

/* A draw without indices counts its vertices. */
static bool
read_indices(struct rta_core *core, const struct rta_task *task, uint32_t position, uint32_t count,
             uint32_t *indices)
{
   const struct rta_command *command = task->command;
   const uint32_t size = command->index_size;
   const uint64_t first = (uint64_t)task->range.first + position;

   if (!size) {
      for (uint32_t i = 0; i < count; i++)
         indices[i] = first + i;
      return true;
   }

   const uint64_t limit = command->index_limit / size;
   const uint32_t inside = first < limit ? RTA_MIN(count, limit - first) : 0;
   uint8_t narrow[sizeof(((struct window *)NULL)->indices) / 2];

   if (!rta_core_read(core, command->indices + first * size,
                      size == sizeof(uint32_t) ? (void *)indices : narrow, (uint64_t)inside * size))
      return false;

   for (uint32_t i = 0; size == sizeof(uint16_t) && i < inside; i++)
      indices[i] = rta_load_u16(narrow + i * sizeof(uint16_t));
   for (uint32_t i = 0; size == sizeof(uint8_t) && i < inside; i++)
      indices[i] = narrow[i];
   memset(indices + inside, 0, (count - inside) * sizeof(*indices));
   return true;
}

static bool
read_window(struct rta_core *core, const struct rta_task *task, uint32_t begin, uint32_t end,
            struct window *window)
{
   window->first = begin - RTA_MIN(begin, LOOK_BEHIND);
   window->end = end + RTA_MIN(task->range.count - end, LOOK_AHEAD);
   return read_indices(core, task, window->first, window->end - window->first, window->indices);
}

/* The index that restarts a strip, or a value that no index has. */
static uint64_t
restart_index(const struct rta_command *command)
{
   return command->index_size && command->state->given.flags & RTA_DRAW_RESTART
             ? (1ULL << 8 * command->index_size) - 1
             : UINT64_MAX;
}

/* How many primitives a strip of this many vertices has. */
static uint32_t
count_primitives(const struct rta_topology_info *info, uint32_t vertices)
{
   return vertices < info->vertices ? 0 : (vertices - info->vertices) / info->step + 1;
}

/* Moves a cursor to a position of its instance, with no restart on the way. */
static void
advance(const struct rta_topology_info *info, struct rta_cursor *cursor, uint32_t position)
{
   cursor->primitive += count_primitives(info, position - cursor->strip_start) -
                        count_primitives(info, cursor->position - cursor->strip_start);
   cursor->position = position;
}

bool
rta_task_skip(struct rta_core *core, struct rta_task *task)
{
   const struct rta_topology_info *info = &rta_topologies[task->command->state->given.topology];
   const uint64_t restart = restart_index(task->command);
   const uint64_t total = (uint64_t)task->start.position + task->positions;
   const uint32_t end = total % task->range.count;
   struct rta_cursor *cursor = &task->start;

   if (total >= task->range.count)
      *cursor = (struct rta_cursor){.instance = cursor->instance + total / task->range.count};

   if (restart != UINT64_MAX) {
      struct window window;

      if (!read_window(core, task, cursor->position, end, &window))
         return false;

      for (uint32_t position = cursor->position; position < end; position++) {
         if (window.indices[position - window.first] == restart) {
            advance(info, cursor, position);
            cursor->position = cursor->strip_start = position + 1;
         }
      }
   }
   advance(info, cursor, end);
   return true;
}

struct assembler {
   struct rta_assembly *out;
   const struct rta_task *task;
   struct rta_cursor cursor;
   uint32_t first_vertex; /* of this instance, in the assembly */
   uint32_t fan_centre;
   struct window window;
};

RTA_INLINE uint16_t
add_vertex(struct rta_assembly *out, uint32_t *count, uint32_t first, uint32_t vertex)
{
   uint16_t *entry = &out->cache[vertex % RTA_VERTEX_CACHE_SIZE];
   const uint32_t cached = *entry % RTA_VERTEX_CACHE_SIZE;

   /* A new vertex is written either way, and kept by counting it, since a branch would mispredict.
    */
   out->vertex[*count] = vertex;
   const bool known = (cached - first < *count - first) & (out->vertex[cached] == vertex);
   const uint32_t place = known ? cached : *count;

   *count += !known;
   *entry = place;
   return place;
}

/*
 * Where the vertices of a strip's primitive lie, counted from the start of the strip. The provoking
 * one comes first, and the order is that which the specification gives a geometry shader.
 */
static void
locate_vertices(enum rta_topology topology, uint32_t primitive, bool last, uint32_t *places)
{
   const struct rta_topology_info *info = &rta_topologies[topology];
   const uint32_t first = primitive * info->step;
   const bool odd = primitive % 2;

   for (unsigned i = 0; i < info->vertices; i++)
      places[i] = first + i;

   if (topology == RTA_TOPOLOGY_TRIANGLE_STRIP) {
      places[1] = first + 1 + odd;
      places[2] = first + 2 - odd;
   } else if (topology == RTA_TOPOLOGY_TRIANGLE_FAN) {
      places[0] = first + 1;
      places[1] = first + 2;
      places[2] = 0;
   } else if (topology == RTA_TOPOLOGY_TRIANGLE_STRIP_ADJACENT) {
      const uint32_t before = primitive ? first - 2 : 1;

      places[1] = odd ? first + 3 : before;
      places[2] = odd ? first + 4 : first + 2;
      places[3] = last ? first + 5 : first + 6;
      places[4] = odd ? first + 2 : first + 4;
      places[5] = odd ? before : first + 3;
   }
}

static void
add_primitive(struct assembler *a, uint32_t primitive, bool last)
{
   const enum rta_topology topology = a->task->command->state->given.topology;
   const struct rta_topology_info *info = &rta_topologies[topology];
   struct rta_assembly *out = a->out;
   uint32_t places[RTA_MAX_PRIMITIVE_VERTICES] = {0};

   locate_vertices(topology, primitive, last, places);

   for (unsigned i = 0; i < out->corners; i++) {
      /* Without a geometry shader, adjacent vertices are left out. */
      const unsigned used = out->corners == info->vertices ? i : info->corners == 2 ? i + 1 : 2 * i;
      const uint32_t index =
         topology == RTA_TOPOLOGY_TRIANGLE_FAN && i == 2
            ? a->fan_centre
            : a->window.indices[a->cursor.strip_start + places[used] - a->window.first];

      out->primitives[out->primitive_count * out->corners + i] = add_vertex(
         out, &out->vertex_count, a->first_vertex, index + (uint32_t)a->task->range.vertex_offset);
   }
   out->primitive_id[out->primitive_count++] = a->cursor.primitive++;
}

static bool
strip_ends_by(const struct assembler *a, uint32_t position, uint64_t restart)
{
   const struct window *window = &a->window;

   for (uint64_t next = position + 1ULL; next <= position + (uint64_t)LOOK_AHEAD; next++) {
      if (next >= window->end || window->indices[next - window->first] == restart)
         return true;
   }
   return false;
}

static void
assemble_any(struct assembler *a, uint32_t end)
{
   const struct rta_topology_info *info = &rta_topologies[a->task->command->state->given.topology];
   const uint64_t restart = restart_index(a->task->command);

   for (uint32_t position = a->cursor.position; position < end; position++) {
      const uint32_t index = a->window.indices[position - a->window.first];
      const uint32_t length = position - a->cursor.strip_start + 1;

      if (index == restart) {
         a->cursor.strip_start = position + 1;
         a->out->input_vertices--;
      } else if (length >= info->vertices && (length - info->vertices) % info->step == 0) {
         add_primitive(a, count_primitives(info, length) - 1, strip_ends_by(a, position, restart));
      } else if (length == 1) {
         a->fan_centre = index;
      }
   }
}

/* Nearly every draw is such a list. */
static void
assemble_triangles(struct assembler *a, uint32_t end)
{
   struct rta_assembly *out = a->out;
   const uint32_t first = a->cursor.position / 3;
   const uint32_t count = end / 3 - first;
   const uint32_t *indices = a->window.indices + (3 * first - a->window.first);
   const uint32_t offset = a->task->range.vertex_offset;
   uint16_t *corners = out->primitives + 3 * out->primitive_count;
   uint32_t vertices = out->vertex_count;

   for (uint32_t i = 0; i < 3 * count; i++)
      corners[i] = add_vertex(out, &vertices, a->first_vertex, indices[i] + offset);
   for (uint32_t i = 0; i < count; i++)
      out->primitive_id[out->primitive_count + i] = first + i;

   out->vertex_count = vertices;
   out->primitive_count += count;
}

static bool
assemble_instance(struct rta_core *core, struct assembler *a, uint32_t end)
{
   const enum rta_topology topology = a->task->command->state->given.topology;

   if (!read_window(core, a->task, a->cursor.position, end, &a->window) ||
       (topology == RTA_TOPOLOGY_TRIANGLE_FAN &&
        !read_indices(core, a->task, a->cursor.strip_start, 1, &a->fan_centre)))
      return false;

   a->first_vertex = a->out->vertex_count;
   if (topology == RTA_TOPOLOGY_TRIANGLES && restart_index(a->task->command) == UINT64_MAX)
      assemble_triangles(a, end);
   else
      assemble_any(a, end);

   for (uint32_t i = a->first_vertex; i < a->out->vertex_count; i++)
      a->out->instance[i] = a->cursor.instance;
   return true;
}

/* Primitives end at least a step apart, whatever the indices are, so the task's all fit. */
bool
rta_assemble(struct rta_core *core, const struct rta_task *task, struct rta_assembly *assembly)
{
   const struct rta_raster_state *state = task->command->state;
   const struct rta_topology_info *info = &rta_topologies[state->given.topology];
   struct assembler a;

   a.out = assembly;
   a.task = task;
   a.cursor = task->start;
   assembly->vertex_count = 0;
   assembly->primitive_count = 0;
   assembly->corners = state->geometry ? info->vertices : info->corners;
   assembly->input_vertices = task->positions;

   for (uint32_t left = task->positions; left;) {
      const uint32_t count = RTA_MIN(left, task->range.count - a.cursor.position);

      if (!assemble_instance(core, &a, a.cursor.position + count))
         return false;
      a.cursor = (struct rta_cursor){.instance = a.cursor.instance + 1};
      left -= count;
   }
   return true;
}
