/* Expat parses the XML, and is loaded only when an XDF file is read. The text of each element is
 * kept if the element's path is in `field_paths`. A fault in the XML is passed over if the needed
 * fields come before it, since senders put arbitrary text in the description at its end. */
#include "stream/formats/xdf_header.h"

#include <expat.h>
#include <math.h>
#include <pthread.h>
#include <string.h>
#include <strings.h>

#include "base/bounds.h"
#include "base/encoding.h"
#include "base/library.h"
#include "base/number.h"

#define EXPAT_FUNCTIONS(X)                                                                         \
    X(XML_, ParserCreate)                                                                          \
    X(XML_, ParserFree)                                                                            \
    X(XML_, SetUserData)                                                                           \
    X(XML_, SetElementHandler)                                                                     \
    X(XML_, SetCharacterDataHandler)                                                               \
    X(XML_, Parse)
LIBRARY(expat, "libexpat.so.1", EXPAT_FUNCTIONS)

static bool has_expat;

enum field {
    FIELD_NAME,
    FIELD_TYPE,
    FIELD_CHANNEL_COUNT,
    FIELD_RATE,
    FIELD_FORMAT,
    FIELD_CAN_DROP,
    FIELD_SAMPLE_COUNT,
    FIELD_LABEL,
    FIELD_CHANNEL_NAME,
    FIELD_UNIT,
    FIELD_CHANNEL,
    FIELDS
};

static const char *const field_paths[FIELDS] = {
    "/info/name",
    "/info/type",
    "/info/channel_count",
    "/info/nominal_srate",
    "/info/channel_format",
    "/info/desc/synchronization/can_drop_samples",
    "/info/sample_count",
    "/info/desc/channels/channel/label",
    "/info/desc/channels/channel/name",
    "/info/desc/channels/channel/unit",
    "/info/desc/channels/channel",
};

static const struct {
    const char *name;
    struct number_type type;
} number_formats[] = {
    {"float32", {NUMBER_FLOAT, 4, false}}, {"double64", {NUMBER_FLOAT, 8, false}},
    {"int8", {NUMBER_SIGNED, 1, false}},   {"int16", {NUMBER_SIGNED, 2, false}},
    {"int32", {NUMBER_SIGNED, 4, false}},  {"int64", {NUMBER_SIGNED, 8, false}},
};

struct fields {
    struct arena *arena;
    const char *values[FIELDS]; /* "" for an element that has not been seen */
    struct buffer path, text;   /* of the element that is open */
    struct buffer names, units; /* a pointer for each channel so far */
    bool any_named;
};

static void load_expat(void)
{
    has_expat = expat_load();
}

enum status xdf_load_parser(struct error *error)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, load_expat);
    return has_expat ? STATUS_OK
                     : failure(error, "reading XDF needs libexpat.so.1, which cannot be loaded; "
                                      "install the package libexpat1");
}

static void on_start(void *context, const char *name, const char **attributes)
{
    struct fields *fields = context;
    (void)attributes;
    buffer_printf(&fields->path, "/%s", name);
    fields->text.size = 0;
}

static void on_text(void *context, const char *text, int length)
{
    struct buffer *to = &((struct fields *)context)->text;
    for (int i = 0; i < length; i++)
        buffer_append(to, text[i] == '\n' ? " " : &text[i], 1);
}

static void end_channel(struct fields *fields)
{
    const char **values = fields->values;
    const char *name = values[values[FIELD_LABEL][0] != '\0' ? FIELD_LABEL : FIELD_CHANNEL_NAME];
    fields->any_named |= name[0] != '\0';
    buffer_append(&fields->names, &name, sizeof name);
    buffer_append(&fields->units, &values[FIELD_UNIT], sizeof name);
    values[FIELD_LABEL] = values[FIELD_CHANNEL_NAME] = values[FIELD_UNIT] = "";
}

static void on_end(void *context, const char *name)
{
    struct fields *fields = context;
    struct buffer *path = &fields->path;
    for (enum field field = 0; field < FIELDS; field++) {
        if (strlen(field_paths[field]) != path->size ||
            memcmp(field_paths[field], path->data, path->size) != 0)
            continue;
        if (field == FIELD_CHANNEL)
            end_channel(fields);
        else if (fields->text.size > 0)
            fields->values[field] =
                encoding_name(fields->arena, (const char *)fields->text.data, fields->text.size);
    }
    path->size -= strlen(name) + 1;
    fields->text.size = 0;
}

/* The caller frees `names` and `units`. */
static struct fields parse(struct arena *arena, struct span xml)
{
    struct fields fields = {.arena = arena};
    for (enum field field = 0; field < FIELDS; field++)
        fields.values[field] = "";
    /* Some senders put a unit's micro sign in Latin-1, whatever the XML declares. */
    struct arena scratch = {0};
    xml = encoding_to_utf8(&scratch, ENCODING_BYTES, xml);
    span_advance(&xml, strspn((const char *)xml.data, " \t\r\n"));
    XML_Parser parser = expat.ParserCreate("UTF-8");
    if (parser) {
        expat.SetUserData(parser, &fields);
        expat.SetElementHandler(parser, on_start, on_end);
        expat.SetCharacterDataHandler(parser, on_text);
        expat.Parse(parser, (const char *)xml.data, (int)xml.size, XML_TRUE);
        expat.ParserFree(parser);
    }
    arena_free(&scratch);
    buffer_free(&fields.path);
    buffer_free(&fields.text);
    return fields;
}

/* The number that is the text, or NaN. A sender's locale may have given it a decimal comma. */
static double number_of(struct arena *arena, const char *text)
{
    char *copy = arena_text(arena, text, strlen(text)), *comma = strchr(copy, ',');
    double value;
    if (comma)
        *comma = '.';
    return number_parse(copy, strlen(copy), &value) ? value : NAN;
}

bool xdf_read_header(struct arena *arena, struct span xml, struct xdf_header *header)
{
    struct fields fields = parse(arena, xml);
    const char **values = fields.values;
    double channels = number_of(arena, values[FIELD_CHANNEL_COUNT]);
    bool is_counted = channels >= 1 && channels <= MAX_COLUMNS && channels == floor(channels);
    *header =
        (struct xdf_header){.name = values[FIELD_NAME],
                            .type = values[FIELD_TYPE],
                            .channels = is_counted ? (size_t)channels : 0,
                            .rate = number_of(arena, values[FIELD_RATE]),
                            .is_text = strcasecmp(values[FIELD_FORMAT], "string") == 0,
                            .can_drop_samples = strcasecmp(values[FIELD_CAN_DROP], "true") == 0};
    for (size_t i = 0; i < COUNT_OF(number_formats); i++)
        if (strcasecmp(values[FIELD_FORMAT], number_formats[i].name) == 0)
            header->number = number_formats[i].type;
    /* A description of more or fewer channels than there are does not say which is which. */
    if (is_counted && fields.names.size == header->channels * sizeof(char *)) {
        if (fields.any_named)
            header->names = arena_copy(arena, fields.names.data, header->channels, sizeof(char *));
        header->units = arena_copy(arena, fields.units.data, header->channels, sizeof(char *));
    }
    buffer_free(&fields.names);
    buffer_free(&fields.units);
    return is_counted && (header->rate == 0 || (header->rate > 1e-9 && header->rate < 1e9)) &&
           (header->is_text || header->number.size > 0);
}

uint64_t xdf_read_footer(struct span xml)
{
    struct arena arena = {0};
    struct fields fields = parse(&arena, xml);
    double count = number_of(&arena, fields.values[FIELD_SAMPLE_COUNT]);
    buffer_free(&fields.names);
    buffer_free(&fields.units);
    arena_free(&arena);
    return count >= 0 && count < 0x1p53 ? (uint64_t)count : ROWS_UNKNOWN;
}
