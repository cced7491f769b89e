/* Recognises a header of text by the names that are known to be in it: those of the stream's first
 * header, or until there is one, those that the configuration chooses. */
#pragma once

#include "stream/formats/cells.h"

bool known_names_exist(const struct decoder *decoder);

/* Whether known names make up at least half of the line's cells, or the line has half of them. */
bool known_names_fill(const struct decoder *decoder, struct cell line, char separator);

/* Where a known name begins at the end of a cell, after noise or the half row that a dying writer
 * left. Returns NULL if none does, or the whole cell is one. `after_noise` says that the cell
 * follows bytes that are no text, so that its first letters may be noise too. */
const char *known_names_find_glued(const struct decoder *decoder, struct cell cell,
                                   bool after_noise);
