/* What every task needs to draft a configuration. */
#pragma once

#include "inspect/profile.h"

#define DEFAULT_NODES 4 /* among which one recording is shared */
#define FIRST_PORT 7401 /* of the first node; the others count up from it */

/* Reads all usable channels of a recording to its end. */
enum status drafting_read(struct arena *arena, const char *recording, struct input_facts *facts,
                          struct error *error);
/* The absolute path if it can be found, so that the YAML works from any folder. */
const char *drafting_whole_path(struct arena *arena, const char *path);
/* Appends a text in YAML's single quotes, in which a quote is doubled. */
void drafting_put_quoted(struct buffer *to, const char *text);
/* Appends a text from a file to a comment, with '?' for whatever could end the comment's line. */
void drafting_put_plain(struct buffer *to, const char *text);
/* Appends the comma between two items of a list. `line` is where the present line begins in `to`.
 * If that is nearly full, a new one begins with `indent`. */
void drafting_put_comma(struct buffer *to, size_t *line, const char *indent);
