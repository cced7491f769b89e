#include "config/streams.h"

#include <string.h>

#include "base/bounds.h"

static const char *format_at(size_t index)
{
    return formats[index] ? formats[index]->name : NULL;
}

const struct format *streams_read_format(struct section section, const char *path)
{
    size_t index = section_choice(section, "format", format_at, SIZE_MAX);
    return index != SIZE_MAX ? formats[index] : path ? format_of_path(path) : NULL;
}

/* Reads a key that holds one value, or a list of them. */
static struct selector *read_words(struct section section, const char *key, const char *what,
                                   size_t *count)
{
    const struct value *value = section_find(section, key);
    bool list = value && value->type == VALUE_LIST;
    *count = !value ? 0 : list ? value->count : 1;
    if (!value)
        return NULL;
    struct selector *words = arena_take(section.reading->arena, *count, sizeof *words);
    bool valid = *count > 0;
    for (size_t i = 0; i < *count; i++) {
        const struct value *item = list ? value->items[i] : value;
        words[i] = (struct selector){item->text, item->quoted};
        valid &= item->text[0] != '\0' || (item->quoted && strcmp(key, "missing") == 0);
    }
    if (!valid)
        reading_fault(section.reading, value->line, "%s.%s takes %s", section.name, key, what);
    return words;
}

static const char *separator_at(size_t index)
{
    return (const char *[]){"comma", "semicolon", "tab", "space", "bar", ",",
                            ";",     "\t",        " ",   "|",     NULL}[index];
}

static const char *const decimal_words[] = {"point", "comma", ".", ",", NULL};

static const char *const empty_rows_words[] = {"skip", "missing", NULL};

static void read_dialect(struct section section, struct stream_spec *spec)
{
    static const char *const keys[] = {"header", "separator", "decimal", "empty_rows"};
    if (section_find(section, "header"))
        spec->header = section_flag(section, "header", true) ? HEADER_PRESENT : HEADER_ABSENT;
    spec->separator = ",;\t |,;\t |"[section_choice(section, "separator", separator_at, 10)];
    spec->decimal = ".,.,"[section_word(section, "decimal", decimal_words, 4)];
    spec->empty_rows =
        (enum empty_rows)(section_word(section, "empty_rows", empty_rows_words, SIZE_MAX) + 1);
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        if (spec->format && spec->format != &format_csv && section_find(section, keys[i]))
            reading_fault(section.reading, section_line(section, keys[i]),
                          "%s.%s is for text, not for %s", section.name, keys[i],
                          spec->format->name);
}

static void read_clock(struct section section, struct stream_spec *spec)
{
    for (enum clock_kind clock = CLOCK_INDEX; clock < CLOCK_KINDS; clock++) {
        const char *column = section_text(section, clock_names[clock]);
        if (column && spec->clock)
            reading_fault(section.reading, section.line, "%s takes `index` or `time`, not both",
                          section.name);
        if (column) {
            spec->clock = clock;
            spec->clock_column =
                (struct selector){column, section_find(section, clock_names[clock])->quoted};
        }
    }
    spec->wrap = (double)section_whole(section, "wrap", 2, (uint64_t)1 << 52, 0);
    if (spec->wrap > 0 && spec->clock != CLOCK_INDEX)
        reading_fault(section.reading, section_line(section, "wrap"),
                      "%s.wrap is the period of `index`; give that too", section.name);
}

void streams_read(struct section node, enum role role, struct stream_spec *spec)
{
    static const char *const keys[] = {"path",      "channels", "format",     "width",   "header",
                                       "separator", "decimal",  "empty_rows", "missing", "index",
                                       "time",      "wrap",     "classes",    NULL};
    if (!section_find(node, role_names[role]))
        return;
    struct section section = section_child(node, role_names[role], keys);
    section_require(section, "path", "a file, a FIFO, or \"-\" for stdin");
    spec->path = section_path(section, "path");
    spec->place = reading_place(node.reading, section.line);
    spec->format = streams_read_format(section, spec->path);
    bool raw = spec->format && spec->format->raw;
    /* A format that is not raw is told from the content, rather than from the path's ending. */
    if (!raw && !section_find(section, "format"))
        spec->format = NULL;
    spec->width = (size_t)section_whole(section, "width", 1, MAX_COLUMNS, 0);
    spec->channels =
        read_words(section, "channels",
                   "names, numbers from 1, or ranges such as \"2-9\"; leave it out to take all",
                   &spec->channel_count);
    spec->missing =
        read_words(section, "missing", "a marker, or a list of them", &spec->missing_count);
    size_t classes;
    spec->classes = read_words(section, "classes", "two annotations or numbers", &classes);
    if (spec->classes && (classes != 2 || role != ROLE_LABELS))
        reading_fault(
            node.reading, section_line(section, "classes"),
            "`classes` goes with `labels`, and lists two annotations or numbers, such as [T1, T2]");
    read_dialect(section, spec);
    read_clock(section, spec);
    if (raw)
        section_require(section, "width", "the number of channels in a frame");
    if (!raw && spec->width > 0)
        reading_fault(node.reading, section_line(section, "width"),
                      "%s.width goes with a raw format; add format: f32, f64, s16 or s32",
                      section.name);
}
