#include "config/streams.h"

#include <math.h>
#include <string.h>

#include "base/bounds.h"
#include "config/scalar.h"

#define LEAST_BAUD 50
#define MOST_BAUD 12000000 /* of the fastest USB adapters */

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
        if (strcmp(key, "missing") == 0)
            words[i].text = scalar_plain_text(section.reading->arena, item);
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
    spec->step = section_positive(section, "step", false, 0);
    if (spec->step > 0 && spec->clock != CLOCK_INDEX)
        reading_fault(section.reading, section_line(section, "step"),
                      "%s.step is what `index` grows by; give that too", section.name);
}

static void read_time_unit(struct section section, struct stream_spec *spec)
{
    static const char *const words[] = {"s", "ms", "us", "ns", NULL};
    static const double seconds[] = {1, 1e-3, 1e-6, 1e-9, 0};
    spec->time_unit = seconds[section_word(section, "time_unit", words, COUNT_OF(seconds) - 1)];
    if (spec->time_unit > 0 && spec->clock != CLOCK_TIME)
        reading_fault(section.reading, section_line(section, "time_unit"),
                      "%s.time_unit is the unit of `time`; give that too", section.name);
}

/* Reads the keys that say how the path is opened, each of which needs one path to open again. */
static void read_opening(struct section section, struct stream_spec *spec)
{
    spec->follow = section_flag(section, "follow", false);
    spec->baud = (unsigned)section_whole(section, "baud", LEAST_BAUD, MOST_BAUD, 0);
    if (!spec->follow && spec->baud == 0)
        return;
    const char *key = spec->follow ? "follow" : "baud";
    size_t line = section_line(section, key);
    if (spec->follow && spec->baud > 0)
        reading_fault(section.reading, line,
                      "%s takes `follow` for a file or `baud` for a serial device, not both",
                      section.name);
    else if (spec->path_count > 1 || (spec->path && strcmp(spec->path, "-") == 0))
        reading_fault(section.reading, line, "%s.%s needs the path of one %s, not %s", section.name,
                      key, spec->follow ? "file" : "serial device",
                      spec->path_count > 1 ? "a list" : "stdin");
}

/* One item of a list under `path`, read as if it stood there alone. */
static const char *read_listed_path(struct section section, const struct value *item)
{
    const struct value *key =
        &(struct value){.type = VALUE_SCALAR, .line = item->line, .text = "path"};
    struct value alone = {.type = VALUE_MAP, .count = 1, .keys = &key, .items = &item};
    section.map = &alone;
    section.line = item->line;
    section_require(section, "path", "a file in each place of the list");
    return section_path(section, "path");
}

/* Reads `path`, and the format of each of its files. Returns whether any of them is raw. */
static bool read_paths(struct section section, struct stream_spec *spec)
{
    struct arena *arena = section.reading->arena;
    const struct value *value = section_find(section, "path");
    bool is_list = value && value->type == VALUE_LIST && value->count > 0, any_raw = false;
    size_t count = is_list ? value->count : 1;
    const char **paths = arena_take(arena, count, sizeof *paths);
    const struct format **each = arena_take(arena, count, sizeof(const struct format *));
    for (size_t i = 0; i < count; i++) {
        paths[i] =
            is_list ? read_listed_path(section, value->items[i]) : section_path(section, "path");
        const struct format *format = streams_read_format(section, paths[i]);
        bool raw = format && format->raw;
        /* A format that is not raw is told from the content, rather than from the path's ending. */
        each[i] = raw || section_find(section, "format") ? format : NULL;
        any_raw |= raw;
        if (count > 1 && paths[i] && strcmp(paths[i], "-") == 0)
            reading_fault(section.reading, value->items[i]->line,
                          "a list under %s.path takes only files, not stdin; give \"-\" alone, or "
                          "save it to a file",
                          section.name);
    }
    spec->path = paths[0];
    spec->format = each[0];
    if (count > 1 && reading_ok(section.reading)) {
        spec->paths = paths;
        spec->formats = each;
        spec->path_count = count;
    }
    return any_raw;
}

const char *streams_read_lsl(struct section section, const char *const *other_keys)
{
    const char *name = section_text(section, "lsl");
    if (!name)
        return NULL;
    if (strcmp(name, "-") == 0)
        section_reject(section, "lsl", "the name of an LSL stream");
    for (size_t i = 0; i < section.map->count; i++) {
        const char *key = section.map->keys[i]->text, *const *other = other_keys;
        while (*other && strcmp(*other, key) != 0)
            other++;
        if (*other || strcmp(key, "lsl") == 0 || !section_find(section, key))
            continue;
        if (strcmp(key, "path") == 0)
            reading_fault(section.reading, section_line(section, key),
                          "%s takes `path` or `lsl`, not both", section.name);
        else
            reading_fault(
                section.reading, section_line(section, key),
                "%s.%s goes with `path`; an LSL stream has its own format and times, so remove it",
                section.name, key);
    }
    return name;
}

static void read_threshold(struct section section, enum role role, struct stream_spec *spec)
{
    const struct value *above = section_find(section, "above");
    const char *key = above ? "above" : "widen";
    size_t line = section_line(section, key);
    if (!section_find(section, key))
        return;
    if (role != ROLE_LABELS)
        reading_fault(section.reading, line,
                      "`%s` makes classes, so it goes with `labels`, not with `%s`; move it there",
                      key, section.name);
    else if (!above)
        reading_fault(
            section.reading, line,
            "labels.widen widens the stretches that `above` finds; give that too, or remove it");
    else if (spec->classes)
        reading_fault(
            section.reading, line,
            "labels takes `classes` or `above`, not both, as each makes the classes; remove one");
    else if (!scalar_number(above, &spec->above) || !isfinite(spec->above))
        section_reject(section, "above", "a number, in the channel's unit");
    spec->has_above = true;
    spec->widen = section_positive(section, "widen", true, 0);
}

void streams_read(struct section node, enum role role, struct stream_spec *spec)
{
    static const char *const keys[] = {
        "path",       "channels", "format", "width",     "header", "separator", "decimal",
        "empty_rows", "missing",  "index",  "time",      "wrap",   "classes",   "above",
        "widen",      "follow",   "baud",   "time_unit", "stream", "transpose", "skip",
        "step",       "lsl",      "until",  NULL};
    static const char *const lsl_keys[] = {"channels", "missing", "classes", "until",
                                           "above",    "widen",   NULL};
    if (!section_find(node, role_names[role]))
        return;
    struct section section = section_child(node, role_names[role], keys);
    const char *lsl = streams_read_lsl(section, lsl_keys);
    if (!lsl)
        section_require(section, "path", "a file, a FIFO, or \"-\" for stdin");
    spec->place = reading_place(node.reading, section.line);
    bool raw = read_paths(section, spec);
    spec->stream_name = section_text(section, "stream");
    spec->transpose = section_flag(section, "transpose", false);
    spec->skip = (size_t)section_whole(section, "skip", 0, INT32_MAX, 0);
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
    spec->until =
        read_words(section, "until", "an annotation, or a list of them", &spec->until_count);
    if (spec->until && !spec->classes)
        reading_fault(node.reading, section_line(section, "until"),
                      "`until` lists the annotations that end one of `classes`; give those too");
    read_threshold(section, role, spec);
    read_dialect(section, spec);
    read_clock(section, spec);
    read_time_unit(section, spec);
    read_opening(section, spec);
    spec->is_lsl = lsl != NULL;
    spec->path = lsl ? lsl : spec->path;
    if (spec->clock && spec->path_count > 1)
        reading_fault(node.reading, section_line(section, clock_names[spec->clock]),
                      "%s.%s cannot align a list of files, each of which has its own clock; remove "
                      "it and leave its column out of `channels`, or join the files into one",
                      section.name, clock_names[spec->clock]);
    if (raw)
        section_require(section, "width", "the number of channels in a frame");
    if (!raw && spec->width > 0)
        reading_fault(node.reading, section_line(section, "width"),
                      "%s.width goes with a raw format; add format: f32, f64, s16 or s32",
                      section.name);
}
