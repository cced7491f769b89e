/* Any bytes, as an XDF file or as the three files of a BrainVision recording, give samples and
 * classes or get a message. The samples are the same however many are asked for at a time. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/bounds.h"
#include "fuzz.h"
#include "stream/source/source_table.h"

#define MOST_ROWS 200
#define COLUMNS 2
#define PART_MARK "\n====\n" /* between the header, the markers and the data */

static const char *const names[] = {"in.vhdr", "in.vmrk", "in.eeg", "in.xdf"};
static char folder[] = "/tmp/dasf-fuzz-XXXXXX";
static char paths[COUNT_OF(names)][sizeof folder + 16];

static void remove_folder(void)
{
    for (size_t i = 0; i < COUNT_OF(paths); i++)
        unlink(paths[i]);
    rmdir(folder);
}

static void make_folder(void)
{
    if (!mkdtemp(folder) || atexit(remove_folder) != 0)
        abort();
    for (size_t i = 0; i < COUNT_OF(paths); i++)
        snprintf(paths[i], sizeof paths[i], "%s/%s", folder, names[i]);
}

/* A file that is truncated and written again is flushed to its disk, which a new one is not. */
static void save(const char *path, const uint8_t *data, size_t size)
{
    unlink(path);
    FILE *file = fopen(path, "wb");
    if (!file || fwrite(data, 1, size, file) != size || fclose(file) != 0)
        abort();
}

/* Returns the path to read. */
static const char *save_files(struct span all)
{
    if (all.size > 0 && all.data[0] == 'X') {
        save(paths[3], all.data, all.size);
        return paths[3];
    }
    const char *path = paths[all.size % 3];
    for (size_t i = 0; i < 3; i++) {
        const uint8_t *mark =
            i < 2 ? memmem(all.data, all.size, PART_MARK, strlen(PART_MARK)) : NULL;
        size_t size = mark ? (size_t)(mark - all.data) : all.size;
        save(paths[i], all.data, size);
        span_advance(&all, size + (mark ? strlen(PART_MARK) : 0));
    }
    return path;
}

static enum status read_rows(struct source *source, const struct stream_spec *spec, size_t piece,
                             struct matrix *rows, struct error *error)
{
    size_t room = rows->rows;
    rows->rows = 0;
    TRY(source_await_layout(source, error));
    const struct source_layout *layout = source->layout;
    bool has_classes = spec->classes && layout->annotated;
    size_t picks[COLUMNS] = {layout->width - !has_classes,
                             layout->stamped ? layout_stamp_pick(layout) : 0};
    struct label_census census = {0};
    struct source_selection selection = {.picks = picks,
                                         .count = COLUMNS,
                                         .has_clock = layout->stamped,
                                         .classes = has_classes ? spec->classes : NULL,
                                         .labels = has_classes ? spec : NULL,
                                         .census = &census};
    TRY(source->type->select(source, selection, &(enum precision){0}, error));
    while (!source->ended && rows->rows < room) {
        struct matrix to = *rows;
        to.rows = min_size(rows->rows + piece, room);
        TRY(source->type->read_rows(source, samples_of(to), &rows->rows, error));
    }
    return STATUS_OK;
}

static struct matrix read_stream(struct arena *arena, const struct stream_spec *spec, size_t piece)
{
    const struct source_type *type = source_type_of(spec);
    struct matrix rows = matrix_zeros(arena, MOST_ROWS, COLUMNS);
    struct source *source;
    struct error error = {0};
    /* Bytes that are in neither format are another fuzzer's concern. */
    if (type == source_type_of(&(struct stream_spec){.path = "-"}))
        return matrix_rows(rows, 0, 0);
    enum status status = type->open(arena, spec, false, &source, &error);
    if (status == STATUS_OK) {
        status = read_rows(source, spec, piece, &rows, &error);
        type->close(source);
    }
    if (status != STATUS_OK && error.text[0] == '\0')
        abort();
    return rows;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (paths[0][0] == '\0')
        make_folder();
    struct arena arena = {0};
    struct selector classes[] = {{"S1", false}, {"2", false}};
    struct stream_spec spec = {.path = save_files((struct span){data, size})};
    spec.stream_name = spec.path == paths[3] && size % 2 == 0 ? "1" : NULL;
    struct matrix whole = read_stream(&arena, &spec, MOST_ROWS),
                  cut = read_stream(&arena, &spec, 1 + size % 7);
    if (whole.rows != cut.rows ||
        memcmp(whole.data, cut.data, whole.rows * COLUMNS * sizeof(double)) != 0)
        abort();
    spec.classes = classes;
    spec.stream_name = NULL;
    read_stream(&arena, &spec, 1 + size % 50);
    arena_free(&arena);
    return 0;
}
