#include "config/document.h"

#include <string.h>
#include <yaml.h>

#include "base/bounds.h"
#include "base/encoding.h"
#include "config/scalar.h"

#define MAX_KEYS 256
#define MAX_ANCHORS ((size_t)4 * MAX_NODES)

struct anchor {
    const char *name;
    const struct value *value;
};

struct parse {
    yaml_parser_t parser;
    yaml_event_t event; /* the latest */
    struct arena *arena;
    const char *name;
    struct span text;
    struct buffer anchors; /* of struct anchor */
    struct error *error;
};

static enum status refuse(struct parse *parse, size_t line, const char *what)
{
    return bad_input(parse->error, "%s:%zu: %s", parse->name, line, what);
}

static enum status next_event(struct parse *parse)
{
    const yaml_parser_t *parser = &parse->parser;
    yaml_event_delete(&parse->event);
    if (yaml_parser_parse(&parse->parser, &parse->event))
        return STATUS_OK;
    const char *problem = parser->problem ? parser->problem : "it cannot be read";
    if (parser->error == YAML_READER_ERROR)
        return bad_input(parse->error, "%s: byte %zu: %s; save the file as UTF-8 text", parse->name,
                         parser->problem_offset + 1, problem);
    if (memmem(parse->text.data, parse->text.size, "\u00a0", strlen("\u00a0")))
        return bad_input(
            parse->error,
            "%s:%zu: this is not valid YAML: %s; the file has no-break spaces, as text "
            "copied from a web page may, so replace those with plain ones",
            parse->name, parser->problem_mark.line + 1, problem);
    bool tab = strstr(problem, "cannot start any token") || strstr(problem, "tab character");
    return bad_input(parse->error, "%s:%zu: this is not valid YAML: %s%s", parse->name,
                     parser->problem_mark.line + 1, problem,
                     tab ? "; indent with spaces, not tabs, and quote unusual text" : "");
}

static const char *copy_text(struct parse *parse, const yaml_char_t *text)
{
    return text ? arena_text(parse->arena, (const char *)text, strlen((const char *)text)) : NULL;
}

static enum status find_anchor(struct parse *parse, const struct value **value)
{
    const struct anchor *anchors = (const void *)parse->anchors.data;
    for (size_t i = parse->anchors.size / sizeof *anchors; i-- > 0;) {
        *value = anchors[i].value;
        if (strcmp(anchors[i].name, (const char *)parse->event.data.alias.anchor) == 0)
            return STATUS_OK;
    }
    return refuse(parse, parse->event.start_mark.line + 1,
                  "this alias has no finished anchor before it");
}

static void add_item(struct parse *parse, struct value *parent, const struct value *key,
                     const struct value *item)
{
    size_t count = parent->count++;
    if ((count & (count - 1)) == 0) { /* full at every power of two */
        const struct value **grown = arena_take(parse->arena, 4 * count + 2, sizeof *grown);
        for (size_t i = 0; i < count; i++) {
            grown[i] = parent->items[i];
            grown[2 * count + 1 + i] = parent->keys[i];
        }
        parent->items = grown;
        parent->keys = grown + 2 * count + 1;
    }
    parent->items[count] = item;
    parent->keys[count] = key;
    parent->expanded_size += item->expanded_size;
    parent->depth = max_size(parent->depth, item->depth + 1);
}

static const struct value *find_key(const struct value *map, const char *text)
{
    for (size_t i = 0; i < map->count; i++)
        if (strcmp(map->keys[i]->text, text) == 0)
            return map->keys[i];
    return NULL;
}

static enum status check_key(struct parse *parse, const struct value *map, const struct value *key)
{
    if (key->type != VALUE_SCALAR)
        return refuse(parse, key->line, "a key must be a word, not a list or a mapping");
    if (map->count >= MAX_KEYS)
        return refuse(parse, key->line, "this mapping has far too many keys");
    const struct value *earlier = find_key(map, key->text);
    if (earlier)
        return bad_input(parse->error,
                         "%s:%zu: the key \"%s\" is repeated (it is first on line %zu); keep one",
                         parse->name, key->line, key->text, earlier->line);
    return STATUS_OK;
}

/* `<<: *defaults` supplies the keys that the mapping lacks. In `<<: [*a, *b]`, a goes before b. */
static enum status merge(struct parse *parse, struct value *map, const struct value *defaults)
{
    bool is_list = defaults->type == VALUE_LIST;
    for (size_t m = 0; m < (is_list ? defaults->count : 1); m++) {
        const struct value *from = is_list ? defaults->items[m] : defaults;
        if (from->type != VALUE_MAP)
            return refuse(parse, map->line,
                          "<< takes a mapping or a list of them, such as *a or [*a, *b]");
        for (size_t i = 0; i < from->count; i++) {
            if (find_key(map, from->keys[i]->text))
                continue;
            TRY(check_key(parse, map, from->keys[i]));
            add_item(parse, map, from->keys[i], from->items[i]);
        }
    }
    return STATUS_OK;
}

static enum status read_value(struct parse *parse, size_t depth, const struct value **result);

static enum status read_items(struct parse *parse, size_t depth, struct value *parent)
{
    const struct value *defaults = NULL;
    for (;;) {
        const struct value *key = NULL, *item;
        TRY(next_event(parse));
        if (parse->event.type == YAML_SEQUENCE_END_EVENT ||
            parse->event.type == YAML_MAPPING_END_EVENT)
            return defaults ? merge(parse, parent, defaults) : STATUS_OK;
        if (parent->type == VALUE_MAP) {
            TRY(read_value(parse, depth + 1, &key));
            TRY(check_key(parse, parent, key));
            TRY(next_event(parse));
        }
        TRY(read_value(parse, depth + 1, &item));
        bool merges = key && strcmp(key->text, "<<") == 0;
        if (merges && defaults)
            return refuse(parse, key->line, "<< is repeated; give it one list, as in <<: [*a, *b]");
        if (merges)
            defaults = item;
        else
            add_item(parse, parent, key, item);
        if (parent->expanded_size > MAX_CONFIG_VALUES)
            return refuse(parse, item->line, "the file holds too many values");
        if (parent->depth > MAX_CONFIG_DEPTH)
            return refuse(parse, item->line, "this is nested too deeply");
    }
}

/* Reads the value that the latest event begins. */
static enum status read_value(struct parse *parse, size_t depth, const struct value **result)
{
    const yaml_event_t *event = &parse->event;
    if (event->type == YAML_ALIAS_EVENT)
        return find_anchor(parse, result);
    struct value *value = arena_take(parse->arena, 1, sizeof *value);
    *value = (struct value){.line = event->start_mark.line + 1, .text = "", .expanded_size = 1};
    *result = value;
    if (depth > MAX_CONFIG_DEPTH)
        return refuse(parse, value->line, "this is nested too deeply");
    struct anchor anchor = {.value = value};
    if (event->type == YAML_SCALAR_EVENT) {
        anchor.name = copy_text(parse, event->data.scalar.anchor);
        value->text =
            arena_text(parse->arena, (char *)event->data.scalar.value, event->data.scalar.length);
        value->quoted = event->data.scalar.style != YAML_PLAIN_SCALAR_STYLE;
        value->expanded_size += event->data.scalar.length / 16;
        if (strlen(value->text) != event->data.scalar.length)
            return refuse(parse, value->line, "this text holds a NUL character");
        const char *tag = (const char *)event->data.scalar.tag;
        const char *fault = tag ? scalar_apply_tag(value, tag) : NULL;
        if (fault)
            return refuse(parse, value->line, fault);
    } else {
        bool list = event->type == YAML_SEQUENCE_START_EVENT;
        anchor.name = copy_text(parse, list ? event->data.sequence_start.anchor
                                            : event->data.mapping_start.anchor);
        value->type = list ? VALUE_LIST : VALUE_MAP;
        TRY(read_items(parse, depth, value));
    }
    if (anchor.name)
        buffer_append(&parse->anchors, &anchor, sizeof anchor);
    if (parse->anchors.size > MAX_ANCHORS * sizeof anchor)
        return refuse(parse, value->line, "the file has too many anchors");
    return STATUS_OK;
}

static enum status read_document(struct parse *parse, const struct value **root)
{
    TRY(next_event(parse)); /* the stream's start */
    TRY(next_event(parse));
    if (parse->event.type == YAML_STREAM_END_EVENT)
        return bad_input(parse->error, "%s is empty; `dasfctl demo --keep DIR` writes an example",
                         parse->name);
    TRY(next_event(parse));
    TRY(read_value(parse, 0, root));
    TRY(next_event(parse)); /* the document's end */
    TRY(next_event(parse));
    if (parse->event.type != YAML_STREAM_END_EVENT)
        return refuse(parse, parse->event.start_mark.line + 1,
                      "a second document starts here; a file describes one network");
    return STATUS_OK;
}

enum status document_parse(struct arena *arena, const char *name, struct span text,
                           const struct value **root, struct error *error)
{
    struct parse parse = {.arena = arena, .name = name, .error = error};
    if (!yaml_parser_initialize(&parse.parser))
        return failure(error, "out of memory");
    enum encoding encoding = encoding_detect(&text);
    text = parse.text = encoding_to_utf8(arena, encoding, text);
    yaml_parser_set_input_string(&parse.parser, text.data, text.size);
    enum status status = read_document(&parse, root);
    yaml_event_delete(&parse.event);
    yaml_parser_delete(&parse.parser);
    buffer_free(&parse.anchors);
    return status;
}

static void write_scalar(const struct value *value, struct buffer *to)
{
    const char *text = value->text;
    if (!value->quoted && text[strcspn(text, ",:[]{}\n")] == '\0') {
        buffer_printf(to, "%s", text[0] ? text : "null");
        return;
    }
    buffer_printf(to, "\"");
    for (; *text; text++) {
        unsigned char byte = (unsigned char)*text;
        if (byte < ' ' || byte == 0x7f || byte == '"' || byte == '\\')
            buffer_printf(to, "\\x%02x", byte);
        else
            buffer_printf(to, "%c", byte);
    }
    buffer_printf(to, "\"");
}

void document_write(const struct value *value, struct buffer *to)
{
    if (value->type == VALUE_SCALAR) {
        write_scalar(value, to);
        return;
    }
    bool map = value->type == VALUE_MAP;
    buffer_printf(to, map ? "{" : "[");
    for (size_t i = 0; i < value->count; i++) {
        buffer_printf(to, "%s", i > 0 ? ", " : "");
        if (map) {
            write_scalar(value->keys[i], to);
            buffer_printf(to, ": ");
        }
        document_write(value->items[i], to);
    }
    buffer_printf(to, map ? "}" : "]");
}
