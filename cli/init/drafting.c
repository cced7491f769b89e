#include "init/drafting.h"

#include <stdlib.h>
#include <string.h>

#include "base/text.h"

#define WRAP_COLUMN 76

enum status drafting_read(struct arena *arena, const char *recording, struct input_facts *facts,
                          struct error *error)
{
    struct stream_spec specs[ROLE_COUNT] = {{.path = recording, .any_usable = true}};
    struct buffer warnings = {0};
    enum status status = profile_inputs(arena, specs, (struct batcher_options){.node = "n1"},
                                        &(struct timing){0}, facts, &warnings, error);
    buffer_free(&warnings);
    return status;
}

const char *drafting_whole_path(struct arena *arena, const char *path)
{
    char *whole = realpath(path, NULL);
    const char *result = whole ? arena_text(arena, whole, strlen(whole)) : path;
    free(whole);
    return result;
}

void drafting_put_quoted(struct buffer *to, const char *text)
{
    buffer_printf(to, "'");
    for (; *text; text++)
        buffer_printf(to, "%c%s", *text, *text == '\'' ? "'" : "");
    buffer_printf(to, "'");
}

void drafting_put_plain(struct buffer *to, const char *text)
{
    size_t start = to->size;
    buffer_printf(to, "%s", text);
    char *copy = (char *)to->data + start;
    text_make_printable(copy);
    to->size = start + strlen(copy);
    /* YAML also ends a line at Unicode's line and paragraph separators. */
    for (char *at = copy; (at = strstr(at, "\xe2\x80")); at++)
        if (at[2] == '\xa8' || at[2] == '\xa9')
            memset(at, '?', 3);
}

void drafting_put_comma(struct buffer *to, size_t *line, const char *indent)
{
    bool wraps = to->size - *line > WRAP_COLUMN;
    *line = wraps ? to->size + 2 : *line;
    buffer_printf(to, ",%s%s", wraps ? "\n" : " ", wraps ? indent : "");
}
