#include "init/class_tally.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/bounds.h"
#include "base/text.h"

#define MOST_ROWS ((size_t)1 << 23) /* that are counted of each file */

static void add(struct class_tally *tally, const char *label, uint64_t samples)
{
    size_t i = 0;
    while (i < tally->count && strcmp(tally->classes[i].label, label) != 0)
        i++;
    if (samples == 0 || i == MOST_CLASSES) {
        tally->has_more |= samples > 0;
        return;
    }
    text_copy(tally->classes[i].label, sizeof tally->classes[i].label, label);
    tally->classes[i].samples += samples;
    tally->count = max_size(tally->count, i + 1);
}

/* Reads the classes that two annotations give, and adds their samples to the tally unless that is
 * NULL. A signal is read beside them, which settles the rate. */
static enum status read_pair(const struct recording *file, const char *const labels[2],
                             struct label_census *census, struct class_tally *tally,
                             struct error *error)
{
    size_t picks[] = {0, file->layout.width};
    while (file->channels[picks[0]].left_out)
        picks[0]++;
    struct selector classes[] = {{labels[0], true}, {labels[1], true}};
    struct column_request request = {
        .selection = {.picks = picks, .count = 2, .classes = classes, .census = census},
        .most_values = 2 * MOST_ROWS};
    struct stream_spec spec = file->spec;
    spec.classes = classes;
    request.selection.labels = &spec;
    if (file->layout.stamped) { /* the file's marker stream is read in its place */
        spec.stream_name = NULL;
        picks[0] = layout_stamp_pick(&(struct source_layout){.width = 1});
        picks[1] = 1;
    }
    struct arena arena = {0};
    struct columns columns;
    enum status status = columns_read(&arena, &spec, request, &columns, error);
    for (size_t c = 0; c < 2 && tally; c++) {
        uint64_t samples = 0;
        for (size_t t = 0; t < columns.excerpt.rows; t++)
            samples += AT(columns.excerpt, t, 1) == (double)(c + 1);
        add(tally, labels[c], samples);
    }
    arena_free(&arena);
    return status;
}

/* A file of several streams has them if `classes` alone chooses a marker stream of it. */
static bool has_annotations(const struct recording *file)
{
    struct source_layout layout = file->layout;
    struct selector unused[] = {{"", true}, {"", true}};
    struct stream_spec spec = {.path = file->spec.path, .classes = unused};
    struct arena arena = {0};
    if (layout.stamped)
        columns_layout(&arena, &spec, &layout, &(const char *){NULL}, &(struct error){0});
    arena_free(&arena);
    return layout.annotated;
}

enum status class_tally_annotations(const struct device *device, struct class_tally *tally,
                                    struct error *error)
{
    static const char none[] = "\t"; /* a label that no annotation has */
    for (size_t f = 0; f < device->file_count; f++)
        if (!has_annotations(device->files[f]))
            return STATUS_OK;
    for (size_t f = 0; f < device->file_count; f++) {
        struct label_census census = {0};
        TRY(read_pair(device->files[f], (const char *[]){none, none}, &census, NULL, error));
        tally->has_more |= census.has_more;
        for (size_t i = 0; i < census.count; i += 2) {
            const char *labels[] = {census.labels[i],
                                    i + 1 < census.count ? census.labels[i + 1] : none};
            TRY(read_pair(device->files[f], labels, NULL, tally, error));
        }
    }
    return STATUS_OK;
}

static void add_values(struct class_tally *tally, struct matrix column)
{
    for (size_t t = 0, end = 0; t < column.rows && !tally->has_more; t = end) {
        double value = AT(column, t, 0);
        for (end = t + 1; end < column.rows && AT(column, end, 0) == value;)
            end++;
        char label[CENSUS_LABEL_BYTES];
        snprintf(label, sizeof label, "%.15g", value + 0.0); /* adding 0 turns -0 into 0 */
        if (isfinite(value))
            add(tally, label, end - t);
    }
}

enum status class_tally_channel(const struct device *device, size_t pick, struct class_tally *tally,
                                struct error *error)
{
    struct arena arena = {0};
    enum status status = STATUS_OK;
    for (size_t f = 0; f < device->file_count && status == STATUS_OK; f++) {
        const struct recording *file = device->files[f];
        size_t own = device_pick_in(device, f, pick);
        struct matrix column;
        arena_reset(&arena);
        status = own == SIZE_MAX
                     ? bad_input(error, "%s has no channel \"%s\"; leave that file out",
                                 file->spec.path, device->files[0]->channels[pick].name)
                     : recording_read_channel(&arena, file, own, ROLE_LABELS, &column, error);
        if (status == STATUS_OK)
            add_values(tally, column);
    }
    arena_free(&arena);
    return status;
}
