/* A signal gives a row for each of its samples. A marker stream gives a row for each sample of the
 * signals around it, with the class at that time. */
#include "stream/source/xdf_source.h"

#include <stdlib.h>
#include <string.h>

#include "stream/formats/format.h"
#include "stream/formats/xdf_choice.h"
#include "stream/formats/xdf_markers.h"
#include "stream/formats/xdf_times.h"
#include "stream/source/byte_source.h"
#include "stream/source/stored_source.h"

struct xdf_source {
    struct stored_source stored;
    struct arena *arena;
    const struct stream_spec *spec;
    struct xdf_file file;
    const struct xdf_stream *stream;
    struct source_layout layout;
    const size_t *picks;

    /* Of a signal. */
    struct xdf_times times;
    struct xdf_cursor cursor;

    /* Of markers. */
    double suggested_rate; /* Hz, or 0 */
    struct annotations annotations;
    struct xdf_grid grid;
};

/* A stream with the key `stream` is taken whatever its path holds, to refuse the key there. */
static bool accepts(const struct stream_spec *spec)
{
    if (!spec->path || spec->is_lsl)
        return false;
    bool any = spec->stream_name != NULL;
    for (size_t i = 0; i < spec_file_count(spec) && !any; i++) {
        struct stream_spec one = spec_of_file(spec, i);
        any = (!one.format || one.format == &format_xdf) && xdf_is_file(one.path);
    }
    return any;
}

/* `classes` may choose another stream of the file. */
static bool is_same(const struct stream_spec *a, const struct stream_spec *b)
{
    return byte_source_is_same(a->path, b->path) && !a->classes && !b->classes &&
           strcmp(a->stream_name ? a->stream_name : "", b->stream_name ? b->stream_name : "") == 0;
}

static enum status check_path(const struct stream_spec *spec, struct error *error)
{
    struct stored_file file;
    if (byte_source_is_pipe(spec->path))
        return bad_input(error,
                         "`stream` chooses among the streams of an XDF file, and %s is a pipe; "
                         "remove the key, or save the recording to a file",
                         spec->path);
    TRY(stored_file_open(&file, spec->path, error));
    stored_file_close(&file);
    if (spec->stream_name &&
        ((spec->format && spec->format != &format_xdf) || !xdf_is_file(spec->path)))
        return bad_input(error,
                         "`stream` chooses among the streams of an XDF file, and %s is none; "
                         "remove the key, and choose with `channels`",
                         spec->path);
    if (spec_file_count(spec) > 1)
        return bad_input(error, "a list under `path` cannot have XDF files, each of which has its "
                                "own clock; give one file");
    return stored_source_check_keys(spec, "XDF", error);
}

static enum status open_source(struct arena *arena, const struct stream_spec *spec, bool live,
                               struct source **source, struct error *error)
{
    (void)live;
    TRY(check_path(spec, error));
    struct xdf_source *self = arena_take(arena, 1, sizeof *self);
    TRY(stored_file_open(&self->file.stored, spec->path, error));
    self->stored.source =
        (struct source){.type = &xdf_source_type, .name = spec->path, .is_file = true};
    self->stored.fd = self->file.stored.fd;
    self->arena = arena;
    self->spec = spec;
    *source = &self->stored.source;
    return STATUS_OK;
}

static void close_source(struct source *source)
{
    struct xdf_source *self = (struct xdf_source *)source;
    free(self->times.seconds);
    xdf_close(&self->file);
}

/* Messages name the stream too, where the file has several. */
static const char *name_of(const struct xdf_source *self)
{
    struct buffer text = {0};
    buffer_printf(&text, "%s", self->spec->path);
    if (self->file.stream_count > 1)
        buffer_printf(&text, " (stream \"%s\")", self->stream->header.name);
    const char *name = arena_text(self->arena, (const char *)text.data, text.size);
    buffer_free(&text);
    return name;
}

static enum status describe_markers(struct xdf_source *self, struct error *error)
{
    const struct stream_spec *spec = self->spec;
    if (!spec->classes)
        return bad_input(error,
                         "%s has %s, so it is taken for markers; use it as `labels` with "
                         "`classes`, or choose another `stream`",
                         self->stored.source.name,
                         self->stream->header.is_text ? "text" : "no regular rate");
    if (spec->channel_count > 0 || spec->clock)
        return bad_input(error, "%s has markers, which have no columns to choose; remove `%s`",
                         self->stored.source.name,
                         spec->clock ? clock_names[spec->clock] : "channels");
    self->layout = (struct source_layout){.width = 1, .annotated = true, .stamped = true};
    self->stored.source.is_markers = true;
    return STATUS_OK;
}

static enum status describe_signal(struct xdf_source *self, struct error *error)
{
    const struct xdf_header *header = &self->stream->header;
    struct source *source = &self->stored.source;
    TRY(xdf_read_times(&self->file, self->stream, &self->times, error));
    self->cursor = (struct xdf_cursor){.file = &self->file, .stream = self->stream};
    self->stored.rows = self->times.count;
    self->layout = (struct source_layout){.width = header->channels,
                                          .names = header->names,
                                          .units = header->units,
                                          .rate = self->times.rate,
                                          .sample_bytes = header->number.size,
                                          .stamped = true};
    if (self->times.rate != header->rate) {
        struct error warning;
        error_set(&warning, STATUS_OK,
                  "%s states %g samples a second, but its time stamps show %g, which is used",
                  source->name, header->rate, self->times.rate);
        source_warn(source, &warning);
    }
    return STATUS_OK;
}

static enum status read_layout(struct source *source, struct error *error)
{
    struct xdf_source *self = (struct xdf_source *)source;
    if (source->layout)
        return STATUS_OK;
    TRY(xdf_scan(self->arena, &self->file, error));
    TRY(xdf_choose(&self->file, self->spec, &self->stream, error));
    source->name = name_of(self);
    source_warn(source, &self->file.damage);
    TRY(xdf_is_markers(&self->stream->header) ? describe_markers(self, error)
                                              : describe_signal(self, error));
    source->layout = &self->layout;
    source->format_name = format_xdf.name;
    return STATUS_OK;
}

static void suggest_rate(struct source *source, double rate)
{
    ((struct xdf_source *)source)->suggested_rate = rate;
}

static enum status select_columns(struct source *source, struct source_selection selection,
                                  enum precision *precision, struct error *error)
{
    struct xdf_source *self = (struct xdf_source *)source;
    self->picks = selection.picks;
    *precision = PRECISION_F64; /* for the times */
    if (!source->is_markers)
        return STATUS_OK;
    annotations_prepare(&self->annotations, self->spec, selection.census, true);
    TRY(xdf_read_markers(self->arena, &self->file, self->stream, self->suggested_rate,
                         &self->annotations, &self->grid, error));
    self->layout.rate = self->grid.rate;
    self->stored.rows = self->grid.rows;
    return STATUS_OK;
}

static void read_classes(struct xdf_source *self, struct matrix to)
{
    struct xdf_grid grid = self->grid;
    uint64_t first = self->stored.next;
    for (size_t c = 0; c < to.cols; c++) {
        if (self->picks[c] != layout_stamp_pick(&self->layout))
            annotations_label(&self->annotations, grid.start, grid.rate, first,
                              matrix_cols(to, c, 1));
        else
            for (size_t t = 0; t < to.rows; t++)
                AT(to, t, c) = grid.start + (double)(first + t) / grid.rate;
    }
    struct error guess;
    if (annotations_take_guess(&self->annotations, self->stored.source.name, &guess))
        source_warn(&self->stored.source, &guess);
}

static enum status read_rows(struct source *source, struct samples rows, size_t *filled,
                             struct error *error)
{
    struct xdf_source *self = (struct xdf_source *)source;
    struct matrix to = samples_as_matrix(rows);
    size_t count = stored_source_room(&self->stored, rows, *filled);
    if (source->is_markers || count == 0) {
        if (count > 0)
            read_classes(self, matrix_rows(to, *filled, count));
        stored_source_advance(&self->stored, count, filled);
        return STATUS_OK;
    }
    struct number_type type = self->stream->header.number;
    while (count-- > 0) {
        struct xdf_sample sample;
        TRY(xdf_next(&self->cursor, &sample, error));
        for (size_t c = 0; c < to.cols; c++)
            AT(to, *filled, c) =
                self->picks[c] == layout_stamp_pick(&self->layout)
                    ? self->times.seconds[self->stored.next]
                    : number_load(type, sample.values.data + self->picks[c] * type.size);
        stored_source_advance(&self->stored, 1, filled);
    }
    return STATUS_OK;
}

const struct source_type xdf_source_type = {.accepts = accepts,
                                            .is_same = is_same,
                                            .open = open_source,
                                            .close = close_source,
                                            .descriptor = stored_source_descriptor,
                                            .receive = stored_source_receive,
                                            .read_layout = read_layout,
                                            .suggest_rate = suggest_rate,
                                            .select = select_columns,
                                            .read_rows = read_rows,
                                            .progress = stored_source_progress};
