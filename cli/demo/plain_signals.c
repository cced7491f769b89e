/* Makes the plain demo's files. Each channel is its own white noise plus a random mix of a few
 * common sources. The reference is a weighted sum of a few channels, plus noise. */
#include "demo/plain_signals.h"

#include <assert.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <unistd.h>

#include "base/bounds.h"
#include "base/buffer.h"
#include "base/random.h"
#include "init/new_file.h"
#include "print/progress_bar.h"

#define NODES COUNT_OF(node_names)
#define CHANNELS ((size_t)12) /* on each node */
#define SOURCES 4             /* of noise that all channels share */
#define SAMPLES ((size_t)30000)

static const char *const node_names[] = {"front", "left", "crown", "right", "back"};

/* The channels that make up the reference, counted over all nodes. The filter should find these. */
static const struct {
    size_t channel;
    double gain;
} planted[] = {{2, 1.0}, {7, -0.8}, {26, 0.7}, {33, 0.9}, {52, -0.6}, {57, 0.8}};

/* Rounds to the two decimals that the files hold. */
static double rounded(double value)
{
    return round(value * 100) / 100;
}

static struct plain_signals make_signals(struct arena *arena)
{
    struct random random = {.seed = 1};
    struct plain_signals demo = {matrix_zeros(arena, SAMPLES, NODES * CHANNELS),
                                 matrix_zeros(arena, SAMPLES, 1)};
    struct matrix mixing = matrix_zeros(arena, NODES * CHANNELS, SOURCES);
    for (size_t i = 0; i < mixing.rows * mixing.cols; i++)
        mixing.data[i] = 0.3 * random_normal(&random);
    for (size_t t = 0; t < demo.signals.rows; t++) {
        double sources[SOURCES], reference = 0.3 * random_normal(&random);
        for (size_t s = 0; s < SOURCES; s++)
            sources[s] = random_normal(&random);
        for (size_t c = 0; c < demo.signals.cols; c++)
            AT(demo.signals, t, c) =
                rounded(random_normal(&random) +
                        matrix_dot(matrix_rows(mixing, c, 1), matrix_over(sources, 1, SOURCES)));
        for (size_t i = 0; i < COUNT_OF(planted); i++)
            reference += planted[i].gain * AT(demo.signals, t, planted[i].channel);
        AT(demo.reference, t, 0) = rounded(reference);
    }
    return demo;
}

/* The files are numbered: one for each node, then the reference, then the configuration. */
#define FILES (NODES + 2)

/* Writes the path of a file into `path`, which has room for PATH_MAX bytes. */
static void path_of(const char *folder, size_t file, char *path)
{
    assert(file < FILES);
    if (file < NODES)
        snprintf(path, PATH_MAX, "%s/%s.csv", folder, node_names[file]);
    else
        snprintf(path, PATH_MAX, "%s/%s", folder, file == NODES ? "reference.csv" : DEMO_CONFIG);
}

static void compose_rows(struct matrix rows, struct buffer *text)
{
    for (size_t t = 0; t < rows.rows; t++)
        for (size_t c = 0; c < rows.cols; c++)
            buffer_printf(text, "%.2f%c", AT(rows, t, c), c + 1 < rows.cols ? ',' : '\n');
}

static void compose_config(struct buffer *text)
{
    buffer_printf(text,
                  "# Edit this, and run it again with: dasfctl local -c " DEMO_CONFIG "\n"
                  "version: 1\n"
                  "problem:\n"
                  "  kind: wiener\n"
                  "  penalty: {kind: l1, weight: 0.15}  # a larger weight keeps fewer channels\n"
                  "run:\n"
                  "  rate: 2000    # samples a second\n"
                  "  memory: 60    # seconds of signal that the filter is learned from\n"
                  "  budget: 0.05  # the share of the raw bytes that the network may send\n"
                  "# output: {node: front, path: fused.csv}\n"
                  "nodes:\n");
    for (size_t i = 0; i < NODES; i++)
        buffer_printf(text,
                      "  - name: %s\n    address: 127.0.0.1:%zu\n    input: {path: %s.csv}\n%s",
                      node_names[i], 7401 + i, node_names[i],
                      i == 0 ? "    reference: {path: reference.csv}\n" : "");
}

static void compose(const struct plain_signals *demo, size_t file, struct buffer *text)
{
    if (file < NODES) {
        for (size_t c = 0; c < CHANNELS; c++)
            buffer_printf(text, "%c%zu%c", node_names[file][0] - 'a' + 'A', c + 1,
                          c + 1 < CHANNELS ? ',' : '\n');
        compose_rows(matrix_cols(demo->signals, file * CHANNELS, CHANNELS), text);
    } else if (file == NODES) {
        buffer_printf(text, "reference\n");
        compose_rows(demo->reference, text);
    } else {
        compose_config(text);
    }
}

enum status plain_signals_write(struct arena *arena, const char *folder, struct plain_signals *demo,
                                struct error *error)
{
    char path[PATH_MAX];
    for (size_t file = FILES; file-- > 0;) {
        path_of(folder, file, path);
        if (access(path, F_OK) == 0)
            return bad_input(error, "%s already exists; give --keep a new folder", path);
    }
    *demo = make_signals(arena);
    struct buffer text = {0};
    struct progress_bar bar = {0};
    enum status status = STATUS_OK;
    for (size_t file = 0, files = FILES; file < files && status == STATUS_OK; file++) {
        progress_bar_show(&bar, (double)file / (double)files, "making signals");
        text.size = 0;
        path_of(folder, file, path);
        compose(demo, file, &text);
        status = new_file_write(path, buffer_span(&text), error);
    }
    progress_bar_clear(&bar);
    buffer_free(&text);
    return status;
}

void plain_signals_remove(const char *folder)
{
    char path[PATH_MAX];
    for (size_t file = 0; file < FILES; file++) {
        path_of(folder, file, path);
        unlink(path);
    }
    rmdir(folder);
}
