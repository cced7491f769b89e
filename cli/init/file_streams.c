/* Only XDF has several streams. A run has one rate, so those at the commonest rate are taken. */
#include "init/file_streams.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "init/drafting.h"
#include "stream/formats/xdf_choice.h"

/* The value of the key `stream`: the name, or the number if the name does not tell it apart. */
static const char *key_of(struct arena *arena, const struct xdf_file *file, size_t index)
{
    const char *name = file->streams[index].header.name;
    bool is_plain = name[0] != '\0';
    for (size_t i = 0; i < file->stream_count; i++)
        is_plain &= i == index || strcasecmp(file->streams[i].header.name, name) != 0;
    char number[24];
    snprintf(number, sizeof number, "%zu", index + 1);
    return is_plain ? name : arena_text(arena, number, strlen(number));
}

static void note_left_out(struct buffer *notes, const struct xdf_stream *stream)
{
    buffer_printf(notes, "# The stream \"");
    drafting_put_plain(notes, stream->header.name);
    if (stream->samples == 0)
        buffer_printf(notes, "\" is empty.\n");
    else if (xdf_is_markers(&stream->header))
        buffer_printf(notes, "\" has markers, which `labels` can take as `classes`.\n");
    else
        buffer_printf(notes, "\" is left out for its rate of %g Hz.\n", stream->header.rate);
}

static enum status list_xdf(struct arena *arena, struct xdf_file *file, struct stream_spec spec,
                            struct buffer *specs, struct buffer *notes, struct error *error)
{
    TRY(xdf_scan(arena, file, error));
    double rate = xdf_commonest_rate(file);
    if (rate == 0) /* the error lists what the file does have */
        return xdf_choose(file, &spec, &(const struct xdf_stream *){NULL}, error);
    for (size_t i = 0; i < file->stream_count; i++) {
        spec.stream_name = key_of(arena, file, i);
        if (xdf_is_signal(&file->streams[i]) && file->streams[i].header.rate == rate)
            buffer_append(specs, &spec, sizeof spec);
        else
            note_left_out(notes, &file->streams[i]);
    }
    return STATUS_OK;
}

enum status file_streams_list(struct arena *arena, const char *path, struct buffer *specs,
                              struct buffer *notes, struct error *error)
{
    struct stream_spec spec = {.path = path, .any_usable = true};
    if (!xdf_is_file(path)) {
        buffer_append(specs, &spec, sizeof spec);
        return STATUS_OK;
    }
    struct xdf_file file = {0};
    TRY(stored_file_open(&file.stored, path, error));
    enum status status = list_xdf(arena, &file, spec, specs, notes, error);
    xdf_close(&file);
    return status;
}
