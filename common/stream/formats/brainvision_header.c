/* A key that changes how the data is stored is either obeyed or refused, never passed over. */
#include "stream/formats/brainvision_header.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#include "base/bounds.h"
#include "base/encoding.h"
#include "base/number.h"
#include "base/text.h"

#define COMMON "Common Infos"
#define BINARY "Binary Infos"
#define ASCII "ASCII Infos"

#define LARGEST_COUNT 0x1p44

struct key {
    const char *section, *name;
    bool is_required;
};

static enum status find(const struct brainvision_text *text, struct key key,
                        const struct brainvision_entry **entry, struct error *error)
{
    *entry = brainvision_find(text, key.section, key.name);
    if (*entry || !key.is_required)
        return STATUS_OK;
    return bad_input(error, "%s has no %s under [%s]; it is truncated, or no BrainVision header",
                     text->path, key.name, key.section);
}

static enum status reject(const struct brainvision_text *text,
                          const struct brainvision_entry *entry, const char *wanted,
                          struct error *error)
{
    return bad_input(error, "%s:%zu: %s is \"%.60s\", but only %s can be read", text->path,
                     entry->line, entry->key, entry->value, wanted);
}

/* `words` ends with NULL. Without the key, the choice is the first. */
static enum status read_choice(const struct brainvision_text *text, struct key key,
                               const char *const *words, size_t *choice, struct error *error)
{
    const struct brainvision_entry *entry;
    TRY(find(text, key, &entry, error));
    for (*choice = 0; words[*choice]; ++*choice)
        if (!entry || strcasecmp(entry->value, words[*choice]) == 0)
            return STATUS_OK;
    struct buffer wanted = {0};
    for (size_t i = 0; words[i]; i++)
        buffer_printf(&wanted, "%s\"%s\"", i == 0 ? "" : words[i + 1] ? ", " : " or ", words[i]);
    reject(text, entry, (const char *)wanted.data, error);
    buffer_free(&wanted);
    return STATUS_BAD_INPUT;
}

/* Without the key, the count is 0. */
static enum status read_count(const struct brainvision_text *text, struct key key, uint64_t *count,
                              struct error *error)
{
    const struct brainvision_entry *entry;
    double value = 0;
    TRY(find(text, key, &entry, error));
    if (entry && !(number_parse(entry->value, strlen(entry->value), &value) && value >= 0 &&
                   value < LARGEST_COUNT && value == floor(value)))
        return reject(text, entry, "a whole number", error);
    *count = (uint64_t)value;
    return STATUS_OK;
}

static enum status read_rate(struct arena *arena, const struct brainvision_text *text, double *rate,
                             struct error *error)
{
    const struct brainvision_entry *entry;
    TRY(find(text, (struct key){COMMON, "SamplingInterval", true}, &entry, error));
    char *copy = arena_text(arena, entry->value, strlen(entry->value)), *comma = strchr(copy, ',');
    /* Exporters write a locale's decimal comma, but 2,000 might also be two thousand. */
    if (comma && (strlen(comma + 1) != 3 || comma - copy > 3))
        *comma = '.';
    double interval;
    if (!number_parse(copy, strlen(copy), &interval) || !(interval > 1e-3 && interval < 1e15))
        return reject(text, entry, "a number of microseconds such as 3906.25", error);
    *rate = 1e6 / interval;
    return STATUS_OK;
}

static enum status read_binary_keys(const struct brainvision_text *text,
                                    struct brainvision_header *header, struct error *error)
{
    static const char *const names[] = {"INT_16",        "UINT_16",       "INT_32",
                                        "IEEE_FLOAT_32", "IEEE_FLOAT_64", NULL};
    static const enum number_kind kinds[] = {NUMBER_SIGNED, NUMBER_UNSIGNED, NUMBER_SIGNED,
                                             NUMBER_FLOAT, NUMBER_FLOAT};
    static const size_t sizes[] = {2, 2, 4, 4, 8};
    static const char *const no_or_yes[] = {"NO", "YES", NULL}, *const zero[] = {"0", NULL};
    size_t choice;
    TRY(read_choice(text, (struct key){BINARY, "BinaryFormat", true}, names, &choice, error));
    header->type = (struct number_type){.kind = kinds[choice], .size = sizes[choice]};
    header->layout.sample_bytes = header->type.size;
    TRY(read_choice(text, (struct key){BINARY, "UseBigEndianOrder", false}, no_or_yes, &choice,
                    error));
    header->type.big_endian = choice == 1;
    TRY(read_choice(text, (struct key){BINARY, "SegmentHeaderSize", false}, zero, &choice, error));
    TRY(read_choice(text, (struct key){BINARY, "ChannelOffset", false}, zero, &choice, error));
    TRY(read_count(text, (struct key){BINARY, "DataOffset", false}, &header->offset, error));
    /* The data of an .ahdr has one more channel than that lists. */
    header->stored_width = header->layout.width + text_ends_with(text->path, ".ahdr");
    return read_count(text, (struct key){BINARY, "TrailerSize", false}, &header->trailer, error);
}

static enum status read_ascii_keys(const struct brainvision_text *text,
                                   struct brainvision_header *header, struct error *error)
{
    static const char *const symbols[] = {".", ",", NULL};
    size_t choice;
    TRY(read_choice(text, (struct key){ASCII, "DecimalSymbol", false}, symbols, &choice, error));
    header->decimal = symbols[choice][0];
    TRY(read_count(text, (struct key){ASCII, "SkipLines", false}, &header->skipped_lines, error));
    return read_count(text, (struct key){ASCII, "SkipColumns", false}, &header->skipped_columns,
                      error);
}

/* An entry is "name, reference, resolution, unit". By default a step is 1, and of microvolts. */
static enum status read_channel(struct arena *arena, const struct brainvision_text *text,
                                const struct brainvision_entry *entry, size_t channel,
                                struct brainvision_header *header, struct error *error)
{
    const char *fields[4];
    brainvision_split(arena, entry->value, fields, COUNT_OF(fields));
    const char *resolution = fields[2][0] != '\0' ? fields[2] : "1", *unit = fields[3];
    double *gain = &header->gains[channel];
    /* A unit that is a number is the rest of a resolution with a decimal comma. */
    if (!number_parse(resolution, strlen(resolution), gain) || *gain == 0 ||
        (unit[0] != '\0' && unit[strspn(unit, "0123456789")] == '\0' && strcmp(unit, "1") != 0))
        return reject(text, entry, "a name, a reference, a resolution such as 0.1, and a unit",
                      error);
    if (strncmp(unit, "Â", strlen("Â")) == 0) /* the micro sign was converted to UTF-8 twice */
        unit += strlen("Â");
    header->layout.names[channel] = encoding_name(arena, fields[0], strlen(fields[0]));
    header->layout.units[channel] =
        unit[0] != '\0' ? encoding_name(arena, unit, strlen(unit)) : "µV";
    return STATUS_OK;
}

static enum status read_channels(struct arena *arena, const struct brainvision_text *text,
                                 struct brainvision_header *header, struct error *error)
{
    struct source_layout *layout = &header->layout;
    layout->names = arena_take(arena, layout->width, sizeof *layout->names);
    layout->units = arena_take(arena, layout->width, sizeof *layout->units);
    header->gains = arena_take(arena, layout->width, sizeof *header->gains);
    for (size_t i = 0, number; i < text->count; i++) {
        const struct brainvision_entry *entry = &text->entries[i];
        if (!brainvision_is_numbered(entry, "Channel Infos", "Ch", &number))
            continue;
        if (number < 1 || number > layout->width)
            return bad_input(error, "%s:%zu: there is a %s, but NumberOfChannels is %zu; mend one",
                             text->path, entry->line, entry->key, layout->width);
        if (layout->names[number - 1])
            return bad_input(error, "%s:%zu: %s is there twice; remove one", text->path,
                             entry->line, entry->key);
        TRY(read_channel(arena, text, entry, number - 1, header, error));
    }
    for (size_t c = 0; c < layout->width; c++)
        if (!layout->names[c])
            return bad_input(error,
                             "%s has no Ch%zu under [Channel Infos], but NumberOfChannels is %zu; "
                             "it is truncated, or that number is wrong",
                             text->path, c + 1, layout->width);
    return STATUS_OK;
}

enum status brainvision_read_header(struct arena *arena, const struct brainvision_text *text,
                                    struct brainvision_header *header, struct error *error)
{
    static const char *const encodings[] = {"BINARY", "ASCII", NULL},
                             *const orders[] = {"MULTIPLEXED", "VECTORIZED", NULL},
                             *const domains[] = {"TIMEDOMAIN", NULL};
    *header = (struct brainvision_header){.path = text->path, .layout.annotated = true};
    size_t choice;
    uint64_t width;
    TRY(read_count(text, (struct key){COMMON, "NumberOfChannels", true}, &width, error));
    if (width < 1 || width > MAX_COLUMNS)
        return bad_input(error, "%s: NumberOfChannels must be from 1 to %d", text->path,
                         MAX_COLUMNS);
    header->layout.width = (size_t)width;
    TRY(read_choice(text, (struct key){COMMON, "DataType", false}, domains, &choice, error));
    TRY(read_choice(text, (struct key){COMMON, "DataOrientation", true}, orders, &choice, error));
    header->is_vectorized = choice == 1;
    TRY(read_choice(text, (struct key){COMMON, "DataFormat", true}, encodings, &choice, error));
    header->is_ascii = choice == 1;
    TRY(read_count(text, (struct key){COMMON, "DataPoints", false}, &header->points, error));
    TRY(read_rate(arena, text, &header->layout.rate, error));
    TRY(header->is_ascii ? read_ascii_keys(text, header, error)
                         : read_binary_keys(text, header, error));
    return read_channels(arena, text, header, error);
}
