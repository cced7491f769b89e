/* Finds the names of a table's columns in the lines above its body. */
#pragma once

#include "stream/formats/sniffer.h"

/* The names for a body that begins at the line `body` and has rows like `first`. They may be more
 * than a row's cells. The result has no cells if no line fits. */
struct row names_row_find(const struct sniffer *sniffer, size_t body, struct row first,
                          char separator);

/* Whether a row fits the body as its names: as many cells, and mostly text. */
bool names_row_fits(struct row names, struct row body);

/* A cell as a channel's name, with each doubled quote made single. */
const char *names_row_name(struct arena *arena, struct cell cell);

/* Whether the stream chooses a channel by its name. */
bool names_are_chosen(const struct stream_spec *spec);

/* Whether a column of this name is usually one for events or notes. */
bool names_row_is_for_events(const char *name);
