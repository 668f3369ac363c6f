/* SPDX-License-Identifier: MIT */

#include "model_rig.h"

#include <ftw.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

#define TOLERANCE 2e-3

static char scratch[] = "models.XXXXXX";
static struct rta_asset loaded;

int
enter_scratch(void **state)
{
   return !mkdtemp(scratch) || chdir(scratch);
}

static int
remove_entry(const char *path, const struct stat *status, int type, struct FTW *place)
{
   return remove(path);
}

int
leave_scratch(void **state)
{
   rta_asset_free(&loaded);
   return chdir("..") || nftw(scratch, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
}

const char *
write_text(const char *name, const char *format, ...)
{
   FILE *file = fopen(name, "we");
   va_list args;

   assert_non_null(file);
   va_start(args, format);
   vfprintf(file, format, args);
   va_end(args);
   assert_int_equal(fclose(file), 0);
   return name;
}

const struct rta_asset *
load(const char *name)
{
   rta_asset_free(&loaded);
   loaded = rta_asset_load(name);
   return &loaded;
}

static bool
same_triangle(const double a[9], const double b[9])
{
   for (size_t turn = 0; turn < 9; turn += 3) {
      size_t i = 0;

      while (i < 9 && fabs(a[i] - b[(i + turn) % 9]) <= TOLERANCE)
         i++;
      if (i == 9)
         return true;
   }
   return false;
}

static void
world_triangle(const struct rta_asset *model, const struct rta_asset_instance *instance,
               uint32_t triangle, double out[9])
{
   for (uint32_t corner = 0; corner < 3; corner++) {
      const struct rta_vec3 p =
         rta_transform_point(&instance->transform,
                             rta_corner(&model->meshes[instance->mesh].geometry, triangle, corner));

      *out++ = model->origin[0] + p.x;
      *out++ = model->origin[1] + p.y;
      *out++ = model->origin[2] + p.z;
   }
}

void
check_triangles(const struct rta_asset *model, const double (*expected)[9], size_t count)
{
   uint64_t seen = 0;

   for (uint32_t i = 0; i < model->instance_count; i++) {
      const struct rta_asset_instance *instance = &model->instances[i];

      for (uint32_t j = 0; j < model->meshes[instance->mesh].geometry.triangle_count; j++) {
         size_t k = 0;
         double t[9];

         world_triangle(model, instance, j, t);
         while (k < count && (seen >> k & 1 || !same_triangle(t, expected[k])))
            k++;
         if (k == count) {
            fail_msg("%s has the triangle %g %g %g, %g %g %g, %g %g %g", model->sources.paths, t[0],
                     t[1], t[2], t[3], t[4], t[5], t[6], t[7], t[8]);
         }
         seen |= 1ULL << k;
      }
   }
   assert_int_equal(seen, (1ULL << count) - 1);
}

void
assert_fails(void (*read)(const char *name), const char *name, const char *cause)
{
   FILE *errors = tmpfile();
   char line[1024] = "";
   int status;

   fflush(NULL);

   const pid_t child = fork();
   if (!child) {
      dup2(fileno(errors), STDERR_FILENO);
      read(name);
      _exit(EXIT_SUCCESS);
   }
   assert_int_equal(waitpid(child, &status, 0), child);
   assert_int_equal(fseek(errors, 0, SEEK_SET), 0);

   const size_t length = fread(line, 1, sizeof(line) - 1, errors);
   fclose(errors);
   if (!WIFEXITED(status) || WEXITSTATUS(status) != 1 || !strstr(line, name) ||
       !strstr(line, cause) || strchr(line, '\n') != line + length - 1)
      fail_msg("not '%s', but status %#x and: %s", cause, status, line);
}

static void
load_only(const char *name)
{
   load(name);
}

void
assert_refused(const char *name, const char *cause)
{
   assert_fails(load_only, name, cause);
}
