/* SPDX-License-Identifier: MIT */

/*
 * From a file to the fence. The times are the ones that vkcube-rt prints, each from a new process,
 * with the file in the page cache. Their peer is the floor: mapping the file and copying it once.
 */

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <malloc.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "bench.h"
#include "scene/scene.h"

/* Each is a patch of 5 x 10 squares. */
#define MESHES        10000
#define MESHES_ACROSS 100
#define PATCH_COLUMNS 5
#define PATCH_ROWS    10

struct model {
   const char *heading;
   const char *path;
   double floor_limit;  /* the most that a restore may take, in floors; 0 for no target */
   double build_target; /* how many times as fast as the build it is to be; 0 to time no build */
};

/* A run of vkcube-rt, and the word that starts the line with its time. */
struct demo {
   const char *verb, *model, *cache;
};

/* Returns the milliseconds on the program's line that starts with the verb, as seconds. */
static double
run_program(const char *verb, const char *const *arguments)
{
   posix_spawn_file_actions_t actions;
   double milliseconds = -1;
   int ends[2], status;
   char line[512];
   pid_t child;

   if (pipe2(ends, O_CLOEXEC) || posix_spawn_file_actions_init(&actions) ||
       posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO) ||
       posix_spawnp(&child, arguments[0], &actions, NULL, (char *const *)arguments, environ))
      rta_fatal("cannot start %s", arguments[0]);
   posix_spawn_file_actions_destroy(&actions);
   close(ends[1]);

   FILE *output = fdopen(ends[0], "r");
   while (output && fgets(line, sizeof(line), output)) {
      const char *time = strstr(line, ") in ");

      if (time && strstr(line, verb) == line)
         milliseconds = strtod(time + strlen(") in "), NULL);
   }
   if (!output || fclose(output) || waitpid(child, &status, 0) < 0 || status || milliseconds < 0)
      rta_fatal("%s did not say that it %s its scene", arguments[0], verb);
   return milliseconds / 1e3;
}

static double
run_demo(void *data)
{
   const struct demo *demo = data;

   return run_program(
      demo->verb, (const char *[]){"vkcube-rt", "--size=8x8", "--output=/dev/null", "--model",
                                   demo->model, demo->cache ? "--cache" : NULL, demo->cache, NULL});
}

static double
run_floor(void *path)
{
   const double start = rta_seconds();
   const int fd = open(path, O_RDONLY | O_CLOEXEC);
   struct stat status;

   if (fd < 0 || fstat(fd, &status))
      rta_fatal("%s: %s", (char *)path, strerror(errno));

   const size_t size = (size_t)status.st_size;
   void *from = mmap(NULL, size, PROT_READ, MAP_PRIVATE | MAP_POPULATE, fd, 0);
   void *to = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
   if (from == MAP_FAILED || to == MAP_FAILED)
      rta_fatal("%s: %s", (char *)path, strerror(errno));
   madvise(to, size, MADV_HUGEPAGE);
   memcpy(to, from, size);

   const double seconds = rta_seconds() - start;
   munmap(to, size);
   munmap(from, size);
   close(fd);
   return seconds;
}

static void
measure_peak_memory(struct rta_gpu *gpu, const char *path)
{
   const uint64_t mark = rta_gpu_mark(gpu);

   malloc_trim(0);

   const double before = rta_peak_memory_reset();
   const struct rta_scene *scene = rta_scene_open(gpu, path);
   const double peak = rta_peak_memory() - before;
   const struct rta_scene_header *header = scene->tables.header;
   uint64_t restored = rta_scene_tables_size(header);

   for (uint32_t i = 0; i <= header->mesh_count; i++)
      restored += scene->structures[i]->size;
   rta_row_at_most("peak memory beyond the file's mapping", "x what is restored",
                   (peak - (double)header->file_size) / (double)restored, NULL, 0, 1.2);
   rta_gpu_release_since(gpu, mark);
}

static void
measure_model(const struct rta_bench *bench, const char *directory, struct model model)
{
   char *baked = rta_format("%s/baked.rtas", directory);
   char *cached = rta_format("%s/scene.rtas", directory);
   struct rta_runner runners[] = {
      {run_demo, &(struct demo){"restored", model.path, directory}},
      {run_floor, cached},
      {run_demo, &(struct demo){"restored", baked}},
      {run_floor, baked},
      {model.build_target ? run_demo : NULL, &(struct demo){"built", model.path}},
   };
   const struct rta_runner *build = &runners[RTA_COUNT(runners) - 1];

   unlink(cached);
   run_demo(&(struct demo){"built", model.path, directory});
   run_program("built", (const char *[]){"rta-as", "bake", model.path, "-o", baked, NULL});
   rta_race_for_best(runners, RTA_COUNT(runners));

   rta_table(model.heading);
   for (size_t i = 0; i < 2; i++) {
      const char *detail = i ? "a baked file" : "--cache";
      const double ours = runners[2 * i].seconds * 1e3;

      rta_row((struct rta_row){"file to fence", detail, RTA_MS, ours, "the floor",
                               runners[2 * i + 1].seconds * 1e3,
                               model.floor_limit ? 1 / model.floor_limit : 0});
      if (build->run) {
         rta_row((struct rta_row){"file to fence", detail, RTA_MS, ours, "its build",
                                  build->seconds * 1e3, model.build_target});
      }
   }
   if (model.floor_limit)
      measure_peak_memory(bench->gpu, baked);
   free(cached);
   free(baked);
}

static FILE *
create(const char *path)
{
   FILE *file = fopen(path, "we");

   if (!file)
      rta_fatal("%s: %s", path, strerror(errno));
   return file;
}

static void
finish(FILE *file, const char *path)
{
   if (ferror(file) || fclose(file))
      rta_fatal("%s: cannot be written", path);
}

static void
write_million(struct rta_gpu *gpu, const char *path)
{
   const uint64_t mark = rta_gpu_mark(gpu);
   const struct rta_mesh mesh = rta_bench_scene(gpu, "million").mesh;
   FILE *file = create(path);

   fprintf(file,
           "ply\nformat binary_%s_endian 1.0\nelement vertex %u\n"
           "property float x\nproperty float y\nproperty float z\n"
           "element face %u\nproperty list uchar uint vertex_indices\nend_header\n",
           __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? "big" : "little", mesh.vertex_count,
           mesh.triangle_count);
   fwrite(mesh.vertices, sizeof(*mesh.vertices), mesh.vertex_count, file);
   for (size_t i = 0; i < mesh.triangle_count; i++) {
      fputc(3, file);
      fwrite(mesh.indices + 3 * i, sizeof(*mesh.indices), 3, file);
   }
   finish(file, path);
   rta_gpu_release_since(gpu, mark);
}

static void
write_patches(const char *path)
{
   const int across = PATCH_COLUMNS + 1, vertices = across * (PATCH_ROWS + 1);
   FILE *file = create(path);

   for (int mesh = 0; mesh < MESHES; mesh++) {
      fprintf(file, "o patch%d\n", mesh);
      for (int i = 0; i < vertices; i++) {
         fprintf(file, "v %d 0.%d %d\n", mesh % MESHES_ACROSS * across + i % across,
                 (mesh + 7 * i * i) % 997, mesh / MESHES_ACROSS * (PATCH_ROWS + 1) + i / across);
      }
      for (int i = 0; i < PATCH_COLUMNS * PATCH_ROWS; i++) {
         const int corner = 1 + mesh * vertices + i / PATCH_COLUMNS * across + i % PATCH_COLUMNS;

         fprintf(file, "f %d %d %d %d\n", corner, corner + across, corner + across + 1, corner + 1);
      }
   }
   finish(file, path);
}

static int
remove_entry(const char *path, const struct stat *status, int type, struct FTW *place)
{
   return remove(path);
}

void
rta_bench_files(const struct rta_bench *bench)
{
   if (!(bench->rows & RTA_ROWS_FILE))
      return;

   const char *temporary = getenv("TMPDIR");
   char *directory = rta_format("%s/rta-bench-XXXXXX", temporary ? temporary : "/tmp");
   if (!mkdtemp(directory))
      rta_fatal("%s: %s", directory, strerror(errno));

   char *million = rta_format("%s/million.ply", directory);
   char *patches = rta_format("%s/patches.obj", directory);
   write_million(bench->gpu, million);
   write_patches(patches);

   measure_model(bench, directory,
                 (struct model){"From a file: a million triangles", million, 2, 10});
   measure_model(bench, directory, (struct model){"From a file: the bunny", RTA_BUNNY_PATH, 0, 4});
   measure_model(bench, directory,
                 (struct model){"From a file: 10,000 meshes of 100 triangles", patches, 3, 0});

   nftw(directory, remove_entry, 1, FTW_DEPTH | FTW_PHYS);
   free(patches);
   free(million);
   free(directory);
}
