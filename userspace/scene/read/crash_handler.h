/* SPDX-License-Identifier: MIT */

/*
 * Some libraries print to the standard streams, and some crash on a damaged file. Between
 * these two calls the streams are silenced, and a crash ends the program as a fatal error would.
 * A fatal error of our own is still printed.
 */

#ifndef RTA_SCENE_READ_CRASH_HANDLER_H
#define RTA_SCENE_READ_CRASH_HANDLER_H

void rta_crash_handler_begin(const char *path, const char *library);
void rta_crash_handler_end(void);

#endif
