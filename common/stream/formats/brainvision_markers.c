/* An entry is "type, description, position, size, channel", where the position counts samples from
 * 1. Recorders give a trigger a size of 1, so only a larger size is a duration. */
#include "stream/formats/brainvision_markers.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "base/number.h"
#include "stream/formats/brainvision_text.h"

enum field {
    FIELD_TYPE,
    FIELD_DESCRIPTION,
    FIELD_POSITION,
    FIELD_SIZE,
    FIELDS
};

/* Descriptions are padded, as in "S  1", and nobody should have to count the blanks. */
static bool is_same_but_for_blanks(const char *a, const char *b)
{
    for (;; a++, b++) {
        a += strspn(a, " ");
        b += strspn(b, " ");
        if (*a == '\0' || tolower((unsigned char)*a) != tolower((unsigned char)*b))
            return *a == *b;
    }
}

/* A class is named by a marker's description, or as MNE does by "type/description". A marker of a
 * class, or of `until`, takes the text that is given there. */
static const char *text_of(struct arena *arena, const char *const *fields,
                           const struct annotations *annotations)
{
    const char *type = fields[FIELD_TYPE], *description = fields[FIELD_DESCRIPTION];
    const char *text = description[0] != '\0' ? description : type;
    size_t size = strlen(type) + strlen(description) + 2;
    char *full = arena_take(arena, size, 1);
    snprintf(full, size, "%s/%s", type, description);
    for (size_t i = 0; i < 2 + annotations->until_count; i++) {
        const char *given = i < 2 ? annotations->classes[i].text : annotations->until[i - 2].text;
        if (is_same_but_for_blanks(given, full) || is_same_but_for_blanks(given, text))
            return given;
    }
    return text;
}

static bool read_samples(const char *text, double *count)
{
    return number_parse(text, strlen(text), count) && *count > -0x1p53 && *count < 0x1p53;
}

static enum status add_markers(struct arena *arena, struct arena *scratch,
                               const struct brainvision_text *text, double rate,
                               struct annotations *annotations, struct error *warning,
                               struct error *error)
{
    for (size_t i = 0, number; i < text->count; i++) {
        const struct brainvision_entry *entry = &text->entries[i];
        const char *fields[FIELDS];
        double position, size = 0;
        if (!brainvision_is_numbered(entry, "Marker Infos", "Mk", &number))
            continue;
        brainvision_split(scratch, entry->value, fields, FIELDS);
        bool has_size = fields[FIELD_SIZE][0] != '\0';
        if (entry->is_unended && !has_size) {
            error_set(warning, STATUS_OK,
                      "%s is truncated: it ends inside the marker of line %zu, which is left out",
                      text->path, entry->line);
            break;
        }
        if (!read_samples(fields[FIELD_POSITION], &position) ||
            (has_size && !read_samples(fields[FIELD_SIZE], &size)))
            return bad_input(
                error,
                "%s:%zu: the marker \"%.60s\" is not a type, a description, a position "
                "and a size; mend it, and write any comma in a text as \\1",
                text->path, entry->line, entry->value);
        const char *name = text_of(scratch, fields, annotations);
        markers_add(arena, annotations, (position - 1) / rate, size > 1 ? size / rate : 0,
                    (struct span){(const uint8_t *)name, strlen(name)});
    }
    return STATUS_OK;
}

enum status brainvision_read_markers(struct arena *arena, const char *path, double rate,
                                     struct annotations *annotations, struct error *warning,
                                     struct error *error)
{
    struct arena scratch = {0};
    struct brainvision_text text;
    enum status status = brainvision_read_text(&scratch, path, &text, error);
    if (status == STATUS_OK)
        status = add_markers(arena, &scratch, &text, rate, annotations, warning, error);
    arena_free(&scratch);
    return status;
}
