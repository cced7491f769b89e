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
