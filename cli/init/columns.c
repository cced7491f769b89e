#include "init/columns.h"

#include <math.h>

#include "base/bounds.h"
#include "print/progress_bar.h"
#include "stream/source/source_table.h"

#define VALUES_AT_A_TIME 65536

enum status columns_layout(struct arena *arena, const struct stream_spec *spec,
                           struct source_layout *layout, const char **format, struct error *error)
{
    struct source *source;
    TRY(source_type_of(spec)->open(arena, spec, false, &source, error));
    enum status status =
        source->is_file
            ? source_await_layout(source, error)
            : bad_input(error, "%s is no file; save a piece of its stream to one, and name that",
                        spec->path);
    if (status == STATUS_OK) {
        *layout = *source->layout;
        *format = source->format_name;
    }
    source->type->close(source);
    return status;
}

/* Fills `block` unless the source ends first. */
static enum status read_block(struct source *source, struct matrix block, size_t *filled,
                              struct error *error)
{
    for (;;) {
        TRY(source->type->read_rows(source, samples_of(block), filled, error));
        if (*filled == block.rows || source->ended)
            return STATUS_OK;
        TRY(source->type->receive(source, error));
    }
}

static enum status read_all(struct arena *arena, struct source *source,
                            struct column_request request, struct columns *columns,
                            struct buffer *kept, struct error *error)
{
    size_t width = request.selection.count, most_rows = max_size(request.most_values / width, 1);
    TRY(source_await_layout(source, error));
    TRY(source->type->select(source, request.selection, &(enum precision){PRECISION_F64}, error));
    columns->rate = source->layout->rate;
    struct matrix block = matrix_zeros(arena, max_size(VALUES_AT_A_TIME / width, 1), width);
    struct progress_bar bar = {0};
    enum status status;
    size_t filled;
    do {
        filled = 0;
        status = read_block(source, block, &filled, error);
        for (size_t t = 0; t < filled; t++)
            for (size_t c = 0; c < width; c++)
                if (isfinite(AT(block, t, c)))
                    profile_add(&columns->profiles[c], AT(block, t, c));
        if (columns->rows < most_rows && filled > 0)
            buffer_append(kept, block.data, filled * width * sizeof(double));
        columns->rows += filled;
        struct source_progress progress = source->type->progress(source);
        progress_bar_show(&bar, (double)progress.consumed / fmax((double)progress.total, 1),
                          "reading %s", source->name);
    } while (status == STATUS_OK && filled == block.rows &&
             (request.to_end || columns->rows < most_rows));
    progress_bar_clear(&bar);
    return status;
}

enum status columns_read(struct arena *arena, const struct stream_spec *spec,
                         struct column_request request, struct columns *columns,
                         struct error *error)
{
    size_t width = request.selection.count;
    struct arena scratch = {0};
    struct buffer kept = {0};
    struct source *source;
    *columns = (struct columns){.profiles = arena_take(arena, width, sizeof(struct profile))};
    enum status status = source_type_of(spec)->open(&scratch, spec, false, &source, error);
    if (status == STATUS_OK) {
        status = read_all(&scratch, source, request, columns, &kept, error);
        source->type->close(source);
    }
    size_t rows = kept.size / sizeof(double) / width;
    columns->excerpt = matrix_clone(arena, matrix_over((void *)kept.data, rows, width));
    buffer_free(&kept);
    arena_free(&scratch);
    return status;
}
