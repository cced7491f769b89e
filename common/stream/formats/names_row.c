#include "stream/formats/names_row.h"

#include <string.h>
#include <strings.h>

#include "base/bounds.h"

#define MOST_UNIT_ROWS 2

bool names_are_chosen(const struct stream_spec *spec)
{
    for (size_t i = 0; i < spec->channel_count; i++)
        if (spec->channels[i].text[strspn(spec->channels[i].text, "0123456789-")] != '\0')
            return true;
    return false;
}

bool names_row_fits(struct row names, struct row body)
{
    return (names.count == body.count || names.used == body.used) && 2 * names.texts >= body.used &&
           names.numbers <= names.texts && names.texts > 0;
}

const char *names_row_name(struct arena *arena, struct cell cell)
{
    char *name = arena_take(arena, cell.length + 1, 1);
    size_t length = 0;
    for (size_t i = 0; i < cell.length; i++) {
        name[length++] = cell.text[i];
        i += cell.text[i] == '"' && i + 1 < cell.length && cell.text[i + 1] == '"';
    }
    return encoding_name(arena, name, length);
}

static bool has_chosen_name(const struct sniffer *sniffer, struct row row)
{
    const struct stream_spec *spec = sniffer->decoder->spec;
    struct arena *arena = sniffer->decoder->arena;
    for (size_t c = 0; c < min_size(row.count, MAX_COLUMNS) && spec->channel_count > 0; c++)
        if (strcasecmp(
                names_row_name(arena, row.cells[c]),
                encoding_name(arena, spec->channels[0].text, strlen(spec->channels[0].text))) == 0)
            return true;
    return false;
}

/* The signs that a cell is the rest of the name before it, the surest first. */
enum joint {
    JOINT_IN_BRACKETS, /* "Force (N, peak)" */
    JOINT_BEFORE_UNIT, /* "Force (N)" between blanks */
    JOINT_ONE_SPACE,   /* "Force, N" between bare commas, or "Force 1" between wider gaps */
    JOINT_KINDS
};

static bool continues(struct cell name, struct cell next, char separator, enum joint joint)
{
    int depth = 0;
    for (size_t i = 0; i < name.length; i++)
        depth += (name.text[i] == '(' || name.text[i] == '[') -
                 (name.text[i] == ')' || name.text[i] == ']');
    if (next.length == 0 || name.length == 0)
        return false;
    bool is_unit = separator == ' ' && (next.text[0] == '(' || next.text[0] == '[');
    bool after_one_space =
        next.text[-1] == ' ' && next.text == name.text + name.length + 1 + (separator != ' ');
    return depth > 0 || (joint >= JOINT_BEFORE_UNIT && is_unit) ||
           (joint >= JOINT_ONE_SPACE && after_one_space);
}

/* Joins the parts of names that hold the separator without quotes, if that gives a name to each
 * cell of the body. Otherwise returns the row as it is. */
static struct row join_names(struct arena *arena, struct row row, struct row body, char separator)
{
    if (row.used <= body.used || row.count == body.count || row.count > MAX_COLUMNS ||
        body.used < 2)
        return row;
    struct cell *names = arena_take(arena, row.used, sizeof *names);
    for (enum joint joint = 0; joint < JOINT_KINDS; joint++) {
        size_t count = 0;
        for (size_t c = 0; c < row.used; c++) {
            struct cell cell = row.cells[c];
            if (count > 0 && continues(names[count - 1], cell, separator, joint))
                names[count - 1].length = (size_t)(cell.text + cell.length - names[count - 1].text);
            else
                names[count++] = cell;
        }
        if (count == body.used && row.texts >= count)
            return (struct row){names, count, count, 0, count};
    }
    return row;
}

/* R's write.table quotes the names of the rows, and gives their column no name. */
static struct row name_row_names(const struct sniffer *sniffer, size_t index, struct row row,
                                 struct row body)
{
    if (row.count + 1 != body.count || body.count > MAX_COLUMNS || row.texts < row.count ||
        sniffer->lines[index].text.text[0] != '"' || sniffer->lines[index + 1].text.text[0] != '"')
        return row;
    struct cell *names = arena_take(sniffer->decoder->arena, body.count, sizeof *names);
    names[0] = (struct cell){"", 0};
    memcpy(names + 1, row.cells, row.count * sizeof *names);
    return (struct row){names, body.count, body.count, 0, row.texts};
}

/* Whether the row names the body's cells and some more, which its rows leave off. */
static bool is_longer(struct row row, struct row body, char separator)
{
    return separator != ' ' && body.used > 1 && row.used > body.count && row.numbers <= row.texts;
}

/* Of the lines that fit: the one with a chosen name, else the first, since units come under names.
 * Without any, a comment that fits, as numpy.savetxt writes. */
struct row names_row_find(const struct sniffer *sniffer, size_t body, struct row first,
                          char separator)
{
    struct row names = {0};
    if (sniffer->decoder->spec->header == HEADER_ABSENT)
        return names;
    for (size_t i = body; i-- > 0;) {
        struct row row = sniffer_row(sniffer, sniffer->lines[i].text, separator);
        if (!names.cells || separator != ' ')
            row = join_names(sniffer->decoder->arena, row, first, separator);
        row = name_row_names(sniffer, i, row, first);
        if (names_row_fits(row, first)) {
            names = row;
            if (has_chosen_name(sniffer, row) || first.used == 1)
                break;
        } else if (is_longer(row, first, separator)) {
            return !names.cells || has_chosen_name(sniffer, row) ? row : names;
        } else if (names.cells || row.count != first.count || i + MOST_UNIT_ROWS < body) {
            break; /* but a row of units may be mostly empty */
        }
    }
    if (body == 0 && sniffer->comment.length > 0) {
        struct row row = sniffer_row(sniffer, sniffer->comment, separator);
        names = names_row_fits(row, first) && has_chosen_name(sniffer, row) ? row : names;
    }
    return names;
}

bool names_row_is_for_events(const char *name)
{
    static const char *const words[] = {"element", "event", "mark", "note", "comment", "annot"};
    for (size_t i = 0; i < COUNT_OF(words); i++)
        if (strcasestr(name, words[i]))
            return true;
    return false;
}
