/* Typed reading of one YAML mapping. The first fault is kept in the reading's error, and after it
 * every function here returns a harmless default, so callers check once, at the end. */
#pragma once

#include "config/document.h"
#include "math/matrix.h"

/* What all sections of one file share while it is read. */
struct reading {
    struct arena *arena;
    const char *file; /* as it is shown; relative paths start at its folder */
    const char *node; /* the name of the node being read, or NULL */
    struct error *error;
};

struct section {
    struct reading *reading;
    const struct value *map; /* NULL if the section is absent */
    const char *name;        /* "run", or "" at the top and in a node */
    size_t line;
};

static inline bool reading_ok(const struct reading *reading)
{
    return reading->error->status == STATUS_OK;
}

PRINTF_LIKE(3, 4)
void reading_fault(struct reading *reading, size_t line, const char *format, ...);
/* A line of the file as a message names it: "network.yaml:14". */
const char *reading_place(struct reading *reading, size_t line);

/* Opens a mapping as a section. `keys` ends with NULL, and any other key in the mapping is a
 * fault. */
struct section section_of(struct reading *reading, const struct value *value, const char *name,
                          const char *const *keys);
struct section section_child(struct section parent, const char *key, const char *const *keys);

/* The key's value, or NULL if the key is absent or null. */
const struct value *section_find(struct section section, const char *key);
/* The key's line, or the section's if it is absent. */
size_t section_line(struct section section, const char *key);
/* Records a fault if the key is absent. `purpose` tells the user what it should hold. */
void section_require(struct section section, const char *key, const char *purpose);
/* Whether the key holds this word. */
bool section_says(struct section section, const char *key, const char *word);
/* Whether the key holds off, false, none or never. */
bool section_is_off(struct section section, const char *key);
/* Records the fault "<key> must be <expected>, not <what it holds>". */
void section_reject(struct section section, const char *key, const char *expected);

const char *section_text(struct section section, const char *key);
/* A path, taken from the file's folder unless it is absolute or "-". */
const char *section_path(struct section section, const char *key);
bool section_flag(struct section section, const char *key, bool fallback);
uint64_t section_whole(struct section section, const char *key, uint64_t least, uint64_t most,
                       uint64_t fallback);
/* A number above zero; or from zero up, if `zero_too`. */
double section_positive(struct section section, const char *key, bool zero_too, double fallback);
/* The index of the word that the key holds. The words end with NULL. */
size_t section_word(struct section section, const char *key, const char *const *words,
                    size_t fallback);
/* Like `section_word`, for the names in a table. `word_at` gives NULL past the last. */
size_t section_choice(struct section section, const char *key, const char *(*word_at)(size_t),
                      size_t fallback);

/* What a list of plain numbers means where a matrix is expected. */
enum flat_list {
    FLAT_IS_REFUSED,
    FLAT_IS_ROW,
    FLAT_IS_COLUMN
};

/* A matrix written as a list of rows. It has no columns if the key is absent. */
struct matrix section_matrix(struct section section, const char *key, enum flat_list flat);
