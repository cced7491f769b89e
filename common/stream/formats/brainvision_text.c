/* The key Codepage is not trusted, since editors save a file in another one without changing it.
 * Each line is taken as UTF-8 if it is valid as that, and else as Windows-1252. */
#include "stream/formats/brainvision_text.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/bounds.h"
#include "base/encoding.h"
#include "base/text.h"
#include "stream/formats/stored_file.h"

#define MAX_TEXT_BYTES (64 * MIB)
#define CLUE_BYTES 256

/* A copy that may be changed, with a NUL after it. */
static struct span decode(struct arena *arena, struct span bytes)
{
    enum encoding encoding = encoding_detect(&bytes);
    if (encoding != ENCODING_BYTES)
        return encoding_to_utf8(arena, encoding, bytes);
    const char *text = bytes.size > 0 ? (const char *)bytes.data : "";
    return (struct span){(const uint8_t *)arena_text(arena, text, bytes.size), bytes.size};
}

static enum brainvision_part part_by_title(const char *path)
{
    struct stored_file file;
    if (stored_file_open(&file, path, &(struct error){0}) != STATUS_OK)
        return BRAINVISION_NEITHER;
    struct arena arena = {0};
    size_t size = file.size < CLUE_BYTES ? (size_t)file.size : CLUE_BYTES;
    const uint8_t *bytes = stored_file_at(&file, 0, size);
    char *title = (char *)decode(&arena, (struct span){bytes, bytes ? size : 0}).data;
    title += strspn(title, " \t\r\n");
    title[strcspn(title, "\r\n")] = '\0';
    bool is_titled =
        strncasecmp(title, "Brain Vision", 12) == 0 || strncasecmp(title, "BrainVision", 11) == 0;
    enum brainvision_part part = !is_titled                         ? BRAINVISION_NEITHER
                                 : strcasestr(title, "Header File") ? BRAINVISION_HEADER
                                 : strcasestr(title, "Marker File") ? BRAINVISION_MARKERS
                                                                    : BRAINVISION_NEITHER;
    arena_free(&arena);
    stored_file_close(&file);
    return part;
}

enum brainvision_part brainvision_part_of(const char *path)
{
    if (!stored_file_exists(path))
        return BRAINVISION_NEITHER;
    enum brainvision_part part = part_by_title(path);
    return part != BRAINVISION_NEITHER     ? part
           : text_ends_with(path, ".vhdr") ? BRAINVISION_HEADER
           : text_ends_with(path, ".vmrk") ? BRAINVISION_MARKERS
                                           : BRAINVISION_NEITHER;
}

static char *trim(char *text)
{
    size_t length = strlen(text);
    while (length > 0 && (text[length - 1] == ' ' || text[length - 1] == '\t'))
        text[--length] = '\0';
    return text + strspn(text, " \t");
}

static char *to_utf8(struct arena *arena, char *line)
{
    for (const char *at = line; *at != '\0'; at++)
        if ((unsigned char)*at >= 0x80)
            return (char *)encoding_to_utf8(arena, ENCODING_BYTES,
                                            (struct span){(const uint8_t *)line, strlen(line)})
                .data;
    return line;
}

static void read_lines(struct arena *arena, char *rest, struct buffer *entries)
{
    struct brainvision_entry entry = {.section = ""};
    while (*rest != '\0') {
        char *line = rest, *end = rest + strcspn(rest, "\r\n");
        entry.line++;
        entry.is_unended = *end == '\0';
        rest = end + (end[0] == '\r' && end[1] == '\n') + !entry.is_unended;
        *end = '\0';
        line = trim(to_utf8(arena, line));
        char *mark = strchr(line, line[0] == '[' ? ']' : '=');
        if (!mark || line[0] == ';')
            continue;
        *mark = '\0';
        if (line[0] == '[') {
            entry.section = trim(line + 1);
            continue;
        }
        entry.key = trim(line);
        entry.value = trim(mark + 1);
        buffer_append(entries, &entry, sizeof entry);
    }
}

enum status brainvision_read_text(struct arena *arena, const char *path,
                                  struct brainvision_text *text, struct error *error)
{
    struct buffer bytes = {0}, entries = {0};
    enum status status = buffer_read_file(&bytes, path, MAX_TEXT_BYTES, error);
    struct span all = decode(arena, buffer_span(&bytes));
    /* A crash may leave zeros at the end, but any before that would hide the lines after them. */
    while (all.size > 0 && all.data[all.size - 1] == '\0')
        all.size--;
    if (status == STATUS_OK && memchr(all.data, '\0', all.size))
        status = bad_input(error, "%s is damaged: its text has a zero byte; remove that", path);
    if (status == STATUS_OK)
        read_lines(arena, (char *)all.data, &entries);
    *text = (struct brainvision_text){.path = path, .count = entries.size / sizeof *text->entries};
    text->entries = arena_copy(arena, entries.data, text->count, sizeof *text->entries);
    buffer_free(&bytes);
    buffer_free(&entries);
    return status;
}

const struct brainvision_entry *brainvision_find(const struct brainvision_text *text,
                                                 const char *section, const char *key)
{
    for (size_t i = 0; i < text->count; i++) {
        const struct brainvision_entry *entry = &text->entries[i];
        if (strcasecmp(entry->key, key) == 0 && strcasecmp(entry->section, section) == 0 &&
            entry->value[0] != '\0')
            return entry;
    }
    return NULL;
}

bool brainvision_is_numbered(const struct brainvision_entry *entry, const char *section,
                             const char *prefix, size_t *number)
{
    if (strcasecmp(entry->section, section) != 0 ||
        strncasecmp(entry->key, prefix, strlen(prefix)) != 0)
        return false;
    const char *digits = entry->key + strlen(prefix);
    *number = strtoul(digits, NULL, 10);
    return digits[0] != '\0' && digits[strspn(digits, "0123456789")] == '\0';
}

void brainvision_split(struct arena *arena, const char *value, const char **fields, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        size_t length = strcspn(value, ",");
        char *field = arena_take(arena, length + 1, 1), *to = field;
        for (size_t at = 0; at < length; at++) {
            bool is_escape = value[at] == '\\' && value[at + 1] == '1';
            *to++ = (char)(is_escape || value[at] == '\1' ? ',' : value[at]);
            at += is_escape;
        }
        fields[i] = trim(field);
        value += length + (value[length] == ',');
    }
}
