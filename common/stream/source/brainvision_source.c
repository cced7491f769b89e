/* The header gives the layout, and the data file the rows. The marker file is read only if classes
 * are asked for, so a recording that has lost it is still of use. */
#include "stream/source/brainvision_source.h"

#include "base/bounds.h"
#include "stream/formats/brainvision_data.h"
#include "stream/formats/brainvision_files.h"
#include "stream/formats/brainvision_markers.h"
#include "stream/formats/format.h"
#include "stream/source/byte_source.h"
#include "stream/source/stored_source.h"

/* Of the data file at a time, which is few enough to stay in the cache for all its channels. */
#define VALUES_AT_A_TIME (64 * KIB)

struct brainvision_source {
    struct stored_source stored;
    struct arena *arena;
    struct brainvision_files files;
    struct brainvision_header header;
    struct brainvision_data data;
    struct annotations annotations;
    const size_t *picks;
};

static bool accepts(const struct stream_spec *spec)
{
    return spec->path && !spec->is_lsl && (!spec->format || spec->format == &format_brainvision) &&
           brainvision_is_part(spec->path);
}

static bool is_same(const struct stream_spec *a, const struct stream_spec *b)
{
    return byte_source_type.is_same(a, b);
}

static enum status open_source(struct arena *arena, const struct stream_spec *spec, bool live,
                               struct source **source, struct error *error)
{
    (void)live;
    struct brainvision_source *self = arena_take(arena, 1, sizeof *self);
    struct error warning = {0};
    const char *data_path;
    TRY(stored_source_check_keys(spec, "BrainVision", error));
    TRY(brainvision_find_header(arena, spec->path, &self->files, error));
    TRY(brainvision_read_header(arena, &self->files.header, &self->header, error));
    TRY(brainvision_find_data(arena, &self->files, &data_path, &warning, error));
    TRY(stored_file_open(&self->data.file, data_path, error));
    self->data.header = &self->header;
    self->stored.source =
        (struct source){.type = &brainvision_source_type, .name = spec->path, .is_file = true};
    self->stored.fd = self->data.file.fd;
    self->arena = arena;
    *source = &self->stored.source;
    source_warn(*source, &warning);
    return STATUS_OK;
}

static void close_source(struct source *source)
{
    brainvision_close_data(&((struct brainvision_source *)source)->data);
}

static enum status read_layout(struct source *source, struct error *error)
{
    struct brainvision_source *self = (struct brainvision_source *)source;
    struct error warning = {0};
    if (source->layout)
        return STATUS_OK;
    TRY(brainvision_measure_data(&self->data, &warning, error));
    source_warn(source, &warning);
    self->stored.rows = self->data.points;
    source->layout = &self->header.layout;
    source->format_name = format_brainvision.name;
    return STATUS_OK;
}

static enum status read_markers(struct brainvision_source *self, struct error *error)
{
    struct error renamed = {0}, cut = {0};
    const char *path;
    TRY(brainvision_find_markers(self->arena, &self->files, &path, &renamed, error));
    TRY(brainvision_read_markers(self->arena, path, self->header.layout.rate, &self->annotations,
                                 &cut, error));
    source_warn(&self->stored.source, &renamed);
    source_warn(&self->stored.source, &cut);
    return STATUS_OK;
}

static enum status select_columns(struct source *source, struct source_selection selection,
                                  enum precision *precision, struct error *error)
{
    struct brainvision_source *self = (struct brainvision_source *)source;
    self->picks = selection.picks;
    annotations_prepare(&self->annotations, selection.labels, selection.census, true);
    *precision = PRECISION_F64;
    return selection.classes ? read_markers(self, error) : STATUS_OK;
}

static enum status read_rows(struct source *source, struct samples rows, size_t *filled,
                             struct error *error)
{
    struct brainvision_source *self = (struct brainvision_source *)source;
    const struct source_layout *layout = &self->header.layout;
    size_t most = VALUES_AT_A_TIME / (self->header.is_vectorized ? 8 : layout->width);
    for (size_t count;
         (count = min_size(stored_source_room(&self->stored, rows, *filled), most));) {
        struct matrix to = matrix_rows(samples_as_matrix(rows), *filled, count);
        TRY(brainvision_read_data(&self->data, self->picks, self->stored.next, to, error));
        for (size_t c = 0; c < to.cols; c++)
            if (self->picks[c] == layout->width)
                annotations_label(&self->annotations, 0, layout->rate, self->stored.next,
                                  matrix_cols(to, c, 1));
        stored_source_advance(&self->stored, count, filled);
    }
    struct error guess;
    if (annotations_take_guess(&self->annotations, source->name, &guess))
        source_warn(source, &guess);
    return STATUS_OK;
}

const struct source_type brainvision_source_type = {.accepts = accepts,
                                                    .is_same = is_same,
                                                    .open = open_source,
                                                    .close = close_source,
                                                    .descriptor = stored_source_descriptor,
                                                    .receive = stored_source_receive,
                                                    .read_layout = read_layout,
                                                    .select = select_columns,
                                                    .read_rows = read_rows,
                                                    .progress = stored_source_progress};
