/* A line of words is a header only if it repeats known names. Were any such line taken for one, a
 * single log message with the right number of commas would keep its node out for good. */
#include "stream/formats/known_names.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "base/bounds.h"
#include "stream/formats/damage.h"

static size_t place_count(const struct decoder *decoder)
{
    const struct source_layout *first = decoder->first_layout;
    return first ? (first->names ? first->width : 0) : decoder->spec->channel_count + 1;
}

/* The name in one of those places, or "" if there is none. */
static const char *name_at(const struct decoder *decoder, size_t place)
{
    const struct stream_spec *spec = decoder->spec;
    if (decoder->first_layout)
        return decoder->first_layout->names[place];
    const char *text =
        place < spec->channel_count ? spec->channels[place].text : spec->clock_column.text;
    return text && text[strspn(text, "0123456789-")] != '\0' ? text : "";
}

static size_t name_count(const struct decoder *decoder)
{
    size_t count = 0;
    for (size_t place = 0; place < place_count(decoder); place++)
        count += name_at(decoder, place)[0] != '\0';
    return count;
}

bool known_names_exist(const struct decoder *decoder)
{
    return name_count(decoder) > 0;
}

/* The cell as a channel's name. Converting it is slow, and a plain word needs none of that. */
static const char *as_name(struct arena *arena, struct cell cell)
{
    bool is_plain = cell.length == 0 || cell.text[cell.length - 1] != '.';
    for (size_t i = 0; i < cell.length && is_plain; i++)
        is_plain = isprint((unsigned char)cell.text[i]);
    return is_plain ? arena_text(arena, cell.text, cell.length)
                    : encoding_name(arena, cell.text, cell.length);
}

/* The search begins at the cell's own column, where a repeated header has its name. */
static bool is_known(const struct decoder *decoder, struct cell cell, size_t column)
{
    struct arena_mark mark = arena_mark(decoder->arena);
    const char *name = as_name(decoder->arena, cell);
    size_t count = name[0] != '\0' ? place_count(decoder) : 0;
    bool known = false;
    for (size_t i = 0; i < count && !known; i++)
        known = strcasecmp(name, name_at(decoder, (column + i) % count)) == 0;
    arena_rewind(decoder->arena, mark);
    return known;
}

/* Whether the text ends inside a word, so that what follows is no name of its own: "data" is not
 * the channel "a". The "e" of a number that was cut at its exponent is no word. */
static bool ends_in_word(struct cell text)
{
    unsigned char last = (unsigned char)text.text[text.length - 1];
    for (size_t i = 0; i < text.length; i++)
        if (byte_is_noise(text.text[i]))
            return false;
    return (isalpha(last) || last == '_') && !isdigit((unsigned char)text.text[0]) &&
           !cell_looks_numeric(text);
}

const char *known_names_find_glued(const struct decoder *decoder, struct cell cell,
                                   bool after_noise)
{
    const char *found = NULL;
    bool quoted = cell.length > 0 && cell.text[cell.length - 1] == '"';
    for (size_t place = 0; place < place_count(decoder); place++) {
        const char *name = name_at(decoder, place);
        size_t length = strlen(name), with_quotes = length + (quoted ? 2 : 0);
        if (length == 0 || with_quotes >= cell.length)
            continue;
        struct cell before = {cell.text, cell.length - with_quotes};
        const char *start = cell.text + before.length;
        if (strncasecmp(start + quoted, name, length) == 0 && (!found || start < found) &&
            (quoted || after_noise || !ends_in_word(before)))
            found = start;
    }
    return found && !is_known(decoder, cell, 0) ? found : NULL;
}

bool known_names_fill(const struct decoder *decoder, struct cell line, char separator)
{
    size_t count, known = 0, names = name_count(decoder);
    if (names == 0)
        return false;
    struct arena_mark mark = arena_mark(decoder->arena);
    struct cell *cells = line_cells(decoder->arena, line, separator, &count);
    size_t first = 0; /* the first cell that is not of a half row */
    while (first < count && cell_looks_numeric(cells[first]))
        first++;
    for (size_t c = first; c < count && known < names; c++)
        known += !cell_looks_numeric(cells[c]) &&
                 (is_known(decoder, cells[c], c - first) ||
                  (known == 0 && known_names_find_glued(decoder, cells[c], false)));
    arena_rewind(decoder->arena, mark);
    return known > 0 && 2 * known >= min_size(names, max_size(count - first, 3));
}
