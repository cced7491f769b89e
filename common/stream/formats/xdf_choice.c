/* Each error lists the file's streams, since the user may have no other way to see them. */
#include "stream/formats/xdf_choice.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/encoding.h"
#include "base/text.h"

/* Ends the error's text with the list. */
static enum status list_streams(const struct xdf_file *file, struct error *error)
{
    struct buffer text = {0};
    buffer_printf(&text, "%s. It has ", error->text);
    for (size_t i = 0; i < file->stream_count; i++) {
        const struct xdf_header *header = &file->streams[i].header;
        buffer_printf(&text, "%s%zu \"%s\" (", i > 0 ? ", " : "", i + 1, header->name);
        if (file->streams[i].samples == 0)
            buffer_printf(&text, "empty)");
        else if (xdf_is_markers(header))
            buffer_printf(&text, "markers)");
        else
            buffer_printf(&text, "%zu channel%s at %g Hz)", header->channels,
                          plural(header->channels), header->rate);
    }
    error_set(error, STATUS_BAD_INPUT, "%s", (const char *)text.data);
    buffer_free(&text);
    return STATUS_BAD_INPUT;
}

/* How well a stream fits a name, or 0 if it does not. An outlet that was restarted leaves two
 * streams of one name, of which one may be empty. */
static int fit_to_name(const struct xdf_stream *stream, const char *name)
{
    if (strcasecmp(stream->header.name, name) != 0)
        return 0;
    return 1 + (stream->samples > 0) + 2 * (strcmp(stream->header.name, name) == 0);
}

static int fit_to_keys(const struct xdf_stream *stream, const struct stream_spec *spec)
{
    bool wants_markers = spec->classes && spec->channel_count == 0;
    return xdf_is_signal(stream) ? 1 : wants_markers && stream->samples > 0 ? 2 : 0;
}

/* Returns how many streams fit best. `chosen` gets one of them. */
static size_t find_best(const struct xdf_file *file, const struct stream_spec *spec,
                        const struct xdf_stream **chosen)
{
    struct arena arena = {0};
    const char *name = spec->stream_name;
    name = name ? encoding_name(&arena, name, strlen(name)) : NULL;
    size_t count = 0;
    int best = 1;
    for (size_t i = 0; i < file->stream_count; i++) {
        const struct xdf_stream *stream = &file->streams[i];
        int fit = name ? fit_to_name(stream, name) : fit_to_keys(stream, spec);
        if (fit < best)
            continue;
        count = fit > best ? 1 : count + 1;
        best = fit;
        *chosen = stream;
    }
    arena_free(&arena);
    return count;
}

enum status xdf_choose(const struct xdf_file *file, const struct stream_spec *spec,
                       const struct xdf_stream **chosen, struct error *error)
{
    const char *path = file->stored.path, *name = spec->stream_name;
    size_t count = find_best(file, spec, chosen);
    if (count == 0 && name && name[strspn(name, "0123456789")] == '\0') {
        unsigned long number = strtoul(name, NULL, 10);
        count = number >= 1 && number <= file->stream_count;
        *chosen = count > 0 ? &file->streams[number - 1] : NULL;
    }
    if (count == 1 && (*chosen)->samples > 0)
        return STATUS_OK;
    if (count > 0 && (*chosen)->samples == 0)
        error_set(error, STATUS_BAD_INPUT, "%s: the stream \"%s\" has no samples; choose another",
                  path, (*chosen)->header.name);
    else if (name && count == 0)
        error_set(error, STATUS_BAD_INPUT, "%s has no stream \"%s\"", path, name);
    else if (name)
        error_set(error, STATUS_BAD_INPUT,
                  "%s has %zu streams \"%s\"; give `stream` the number of one", path, count, name);
    else if (count == 0)
        error_set(error, STATUS_BAD_INPUT, "%s has no samples of a signal with a regular rate",
                  path);
    else
        error_set(error, STATUS_BAD_INPUT, "%s has several streams; name one with `stream`", path);
    return list_streams(file, error);
}

double xdf_commonest_rate(const struct xdf_file *file)
{
    const struct xdf_stream *end = file->streams + file->stream_count;
    size_t most = 0, most_channels = 0;
    double rate = 0;
    for (const struct xdf_stream *stream = file->streams; stream < end; stream++) {
        size_t count = 0, channels = 0;
        for (const struct xdf_stream *other = file->streams; other < end; other++) {
            bool is_alike = xdf_is_signal(other) && other->header.rate == stream->header.rate;
            count += is_alike;
            channels += is_alike ? other->header.channels : 0;
        }
        if (count > most || (count == most && channels > most_channels)) {
            most = count;
            most_channels = channels;
            rate = stream->header.rate;
        }
    }
    return rate;
}
