/* Reads through the daemon's own batchers, one for each node and all in step, so that lists of
 * files, clocks and missing values are treated as in a run. */
#include "init/covariance_history.h"

#include "base/bounds.h"
#include "inspect/inspection.h"
#include "print/progress_bar.h"
#include "stream/input/batcher.h"

#define MOST_SNAPSHOTS 256
#define MOST_VALUES ((size_t)1 << 23) /* in all snapshots together */
#define MOST_ROWS_AT_A_TIME 256

struct node_reader {
    struct batcher *batcher;
    struct batch batch;
};

/* Puts the next batches of all nodes side by side, and cuts `block` to the shortest. A row that
 * some node cannot learn from is zero, and sets `has_gaps`. */
static enum status read_block(struct node_reader *readers, size_t count, struct matrix *block,
                              bool *has_gaps, struct error *error)
{
    for (struct node_reader *reader = readers; reader < readers + count; reader++) {
        batcher_await_batch(reader->batcher, &reader->batch);
        block->rows = min_size(block->rows, reader->batch.rows);
        if (reader->batch.fault.status != STATUS_OK) {
            *error = reader->batch.fault;
            return error->status;
        }
    }
    for (size_t t = 0; t < block->rows; t++) {
        bool is_gap = false;
        for (size_t k = 0, column = 0; k < count; k++) {
            const struct batch *batch = &readers[k].batch;
            is_gap |= batch->gaps && batch->gaps[t];
            for (size_t c = 0; c < batch->streams[ROLE_INPUT].cols; c++)
                AT(*block, t, column++) = samples_get(batch->streams[ROLE_INPUT], t, c);
        }
        *has_gaps |= is_gap;
        if (is_gap)
            matrix_clear(matrix_rows(*block, t, 1));
    }
    return STATUS_OK;
}

static enum status open_reader(const struct config *config, size_t node, size_t rows,
                               struct timing timing, struct node_reader *reader,
                               struct error *error)
{
    struct batcher_options options = config_batcher_options(config, &config->settings, node);
    const struct input_shape *shape;
    options.batch = rows;
    TRY(batcher_open(config->nodes[node].streams, options, &reader->batcher, error));
    TRY(batcher_await_shape(reader->batcher, &shape, error));
    batcher_begin(reader->batcher, timing);
    return STATUS_OK;
}

static enum status read_all(struct arena *arena, const struct config *config,
                            const struct inspection *inspection, uint64_t samples,
                            struct node_reader *readers, struct covariance_history *history,
                            struct error *error)
{
    size_t channels = 0;
    for (size_t k = 0; k < config->node_count; k++)
        channels += inspection->shapes[k].channels[ROLE_INPUT];
    size_t most = min_size(MOST_SNAPSHOTS, MOST_VALUES / max_size(channels * channels, 1));
    size_t spacing = (size_t)(samples / most) + 1;
    size_t rows = spacing / ((spacing - 1) / MOST_ROWS_AT_A_TIME + 1);
    for (size_t k = 0; k < config->node_count; k++)
        TRY(open_reader(config, k, rows, inspection->timing, &readers[k], error));

    history->snapshots = arena_take(arena, most + 1, sizeof *history->snapshots);
    struct matrix block = matrix_zeros(arena, rows, channels);
    struct matrix sum = matrix_zeros(arena, channels, channels);
    struct progress_bar bar = {0};
    enum status status = STATUS_OK;
    for (uint64_t done = 0; status == STATUS_OK && block.rows == rows;) {
        status = read_block(readers, config->node_count, &block, &history->has_gaps, error);
        if (status == STATUS_OK)
            matrix_add_gram(sum, 1, block);
        done += block.rows;
        if (block.rows < rows || (history->count < most && done / spacing > history->count))
            history->snapshots[history->count++] =
                (struct covariance_snapshot){done, matrix_clone(arena, sum)};
        progress_bar_show(&bar, (double)done / (double)samples, "measuring the components");
    }
    progress_bar_clear(&bar);
    return status;
}

enum status covariance_history_read(struct arena *arena, const struct config *config,
                                    uint64_t samples, struct covariance_history *history,
                                    struct error *error)
{
    struct node_reader *readers = arena_take(arena, config->node_count, sizeof *readers);
    struct inspection inspection;
    *history = (struct covariance_history){0};
    enum status status = inspect_headers(config, &inspection, error);
    if (status == STATUS_OK)
        status = read_all(arena, config, &inspection, samples, readers, history, error);
    for (size_t k = 0; k < config->node_count; k++) {
        batch_free(&readers[k].batch);
        batcher_close(readers[k].batcher);
    }
    inspection_free(&inspection);
    return status;
}

struct matrix covariance_history_at(const struct covariance_history *history, uint64_t rows)
{
    size_t latest = 0;
    while (latest + 1 < history->count && history->snapshots[latest + 1].rows <= rows)
        latest++;
    return history->snapshots[latest].sum;
}
