/* SPDX-License-Identifier: MIT */

/*
 * 3MF, through lib3mf. That reads on past a required extension that it does not know, and does not
 * name it, so the root element of each model part is looked at here first.
 */

#include <stdlib.h>
#include <string.h>

#include <expat.h>
#include <zip.h>

#include "vkapp/fatal.h"
#include "crash_handler.h"
#include "lib3mf.h"
#include "readers.h"

#define SCHEMAS "http://schemas.microsoft.com/3dmanufacturing/"

/* Those that are read, and those that change no shape. */
static const char *const known_extensions[] = {
   SCHEMAS "core/2015/02",
   SCHEMAS "material/2015/02",
   SCHEMAS "production/2015/06",
   SCHEMAS "trianglesets/2021/07",
};

static const char *
find_attribute(const char **attributes, const char *name)
{
   for (; *attributes; attributes += 2) {
      if (!strcmp(*attributes, name))
         return attributes[1];
   }
   return NULL;
}

static void
check_extension(const struct rta_import *import, const char **attributes, const char *prefix)
{
   char *declaration = rta_format("xmlns:%s", prefix);
   const char *uri = find_attribute(attributes, declaration);

   free(declaration);
   for (size_t i = 0; uri && i < RTA_COUNT(known_extensions); i++) {
      if (!strcmp(uri, known_extensions[i]))
         return;
   }
   rta_import_fail(import, "it requires the extension %s, which is not supported",
                   uri ? uri : prefix);
}

static void
check_root(void *parser, const char *element, const char **attributes)
{
   const char *required = find_attribute(attributes, "requiredextensions");
   char *list = rta_format("%s", required ? required : ""), *rest = list;

   for (const char *prefix; (prefix = strsep(&rest, " "));) {
      if (*prefix)
         check_extension(XML_GetUserData((XML_Parser)parser), attributes, prefix);
   }
   free(list);
   XML_StopParser(parser, XML_FALSE);
}

static void
check_part(struct rta_import *import, zip_t *archive, zip_uint64_t index)
{
   zip_file_t *part = zip_fopen_index(archive, index, 0);
   XML_Parser parser = XML_ParserCreate(NULL);
   char text[4096];

   if (!part || !parser)
      rta_import_fail(import, "%s", part ? "out of memory" : zip_strerror(archive));
   XML_SetUserData(parser, import);
   XML_UseParserAsHandlerArg(parser);
   XML_SetStartElementHandler(parser, check_root);
   for (zip_int64_t size; (size = zip_fread(part, text, sizeof(text))) > 0;) {
      if (XML_Parse(parser, text, (int)size, XML_FALSE) != XML_STATUS_OK)
         break;
   }
   XML_ParserFree(parser);
   zip_fclose(part);
}

static void
check_package(struct rta_import *import, struct rta_bytes file)
{
   zip_error_t error;

   zip_error_init(&error);

   zip_source_t *source = zip_source_buffer_create(file.data, file.size, 0, &error);
   zip_t *archive = source ? zip_open_from_source(source, ZIP_RDONLY, &error) : NULL;
   if (!archive)
      rta_import_fail(import, "the file is truncated or damaged: %s", zip_error_strerror(&error));
   for (zip_int64_t i = 0; i < zip_get_num_entries(archive, 0); i++) {
      const char *name = zip_get_name(archive, (zip_uint64_t)i, 0);
      const char *extension = name ? strrchr(name, '.') : NULL;

      if (extension && !strcasecmp(extension, ".model"))
         check_part(import, archive, (zip_uint64_t)i);
   }
   zip_discard(archive);
   zip_error_fini(&error);
}

void
rta_read_3mf(struct rta_import *import, struct rta_bytes file)
{
   rta_crash_handler_begin(import->path, "lib3mf");
   check_package(import, file);
   rta_lib3mf_read(import, file.data, file.size);
   rta_crash_handler_end();
}
