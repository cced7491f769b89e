/* The text of a BrainVision header or marker file: sections in brackets, with lines of key=value.
 */
#pragma once

#include <stdbool.h>

#include "base/arena.h"
#include "base/buffer.h"

struct brainvision_entry {
    const char *section, *key, *value; /* in UTF-8, without blanks around them */
    size_t line;                       /* from 1 */
    bool is_unended;                   /* the file ends in this line, which may thus be cut */
};

struct brainvision_text {
    const char *path;
    struct brainvision_entry *entries;
    size_t count;
};

enum brainvision_part {
    BRAINVISION_NEITHER,
    BRAINVISION_HEADER,
    BRAINVISION_MARKERS
};

/* Tells a regular file by its first line, or else by its ending. */
enum brainvision_part brainvision_part_of(const char *path);

/* The path must outlive the text. */
enum status brainvision_read_text(struct arena *arena, const char *path,
                                  struct brainvision_text *text, struct error *error);
/* The first entry of that section and key, whatever their case; NULL if none has a value. */
const struct brainvision_entry *brainvision_find(const struct brainvision_text *text,
                                                 const char *section, const char *key);
/* Whether the entry is in that section, with a key such as Ch12. If so, gives the number. */
bool brainvision_is_numbered(const struct brainvision_entry *entry, const char *section,
                             const char *prefix, size_t *number);
/* Splits a value at its commas, and turns each \1 into a comma. Fields that it lacks are "". */
void brainvision_split(struct arena *arena, const char *value, const char **fields, size_t count);
