#include "init/drafting.h"

#include <stdlib.h>
#include <string.h>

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
