/* SPDX-License-Identifier: MIT */

/* What the text formats share: encodings, line ends, words and numbers. */

#ifndef RTA_SCENE_READ_TEXT_H
#define RTA_SCENE_READ_TEXT_H

#include <inttypes.h>

#include "readers.h"

/* Turns text that starts with a byte-order mark into UTF-8 without one. Other bytes stay. */
void rta_text_decode(struct rta_bytes *bytes);

/* A place in a text. A line ends with LF, CR LF or CR. */
struct rta_text {
   const char *next, *end;
   uint64_t line;
};

struct rta_word {
   const char *text;
   size_t length; /* 0 if there is no word */
};

/* The arguments for "%.*s". A message gets only the start of a long word. */
#define RTA_WORD(word) (int)((word).length < 60 ? (word).length : 60), (word).text

/* The NULs or the Ctrl-Z that some programs write at the end are no part of the text. */
struct rta_text rta_text_open(struct rta_bytes file);

/* The next word of this line. */
struct rta_word rta_text_word(struct rta_text *text);

/* Skips the rest of this line. Returns false at the end of the text. */
bool rta_text_next_line(struct rta_text *text);

/* The next word of this line or of a later one. */
struct rta_word rta_text_any_word(struct rta_text *text);

/* In any case of letters. */
bool rta_word_is(struct rta_word word, const char *keyword);

/*
 * Takes a number as C, Fortran and Windows print it, infinities and NaNs included, and with a
 * decimal point or comma. Returns false if the word is anything else.
 */
bool rta_word_number(struct rta_word word, double *value);

/* The same, but anything else is fatal, with the line in the message. */
double rta_text_number(const struct rta_import *import, const struct rta_text *text,
                       struct rta_word word);

#endif
