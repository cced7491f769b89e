/* A multiplexed file that was cut has lost only its last samples. In a vectorized one, the length
 * decides where every channel begins, so that must be certain. */
#include "stream/formats/brainvision_data.h"

#include <inttypes.h>

#include "base/text.h"
#include "stream/formats/brainvision_ascii.h"

static enum status measure_vectorized(struct brainvision_data *data, uint64_t size,
                                      struct error *error)
{
    const struct brainvision_header *header = data->header;
    uint64_t row_bytes = header->stored_width * header->type.size;
    data->stride = header->points > 0 ? header->points : size / row_bytes;
    uint64_t before_last = (header->stored_width - 1) * data->stride,
             values = size / header->type.size;
    if (header->points == 0 && size % row_bytes != 0)
        return bad_input(error,
                         "%s does not hold %zu channels of one length, so it is not known where "
                         "each begins; give their length as DataPoints in %s",
                         data->file.path, header->stored_width, header->path);
    if (size / row_bytes > data->stride || (values <= before_last && size > 0))
        return bad_input(error,
                         "%s has room for %" PRIu64 " samples of each channel, but DataPoints in "
                         "%s is %" PRIu64 "; %s",
                         data->file.path, size / row_bytes, header->path, header->points,
                         values <= before_last ? "the last channel is lost, so export it again"
                                               : "mend that line");
    data->points = values <= before_last                 ? 0
                   : values - before_last < data->stride ? values - before_last
                                                         : data->stride;
    return STATUS_OK;
}

enum status brainvision_measure_data(struct brainvision_data *data, struct error *warning,
                                     struct error *error)
{
    const struct brainvision_header *header = data->header;
    const char *path = data->file.path;
    uint64_t around = header->offset + header->trailer;
    uint64_t size = data->file.size > around ? data->file.size - around : 0;
    bool is_cut = false;
    if (header->is_ascii) {
        TRY(brainvision_read_ascii(header, path, &data->values, &data->points, &is_cut, error));
        data->stride = data->points;
    } else if (header->is_vectorized) {
        TRY(measure_vectorized(data, size, error));
    } else {
        data->points = size / (header->stored_width * header->type.size);
        is_cut = size % (header->stored_width * header->type.size) != 0;
    }
    if (data->points == 0)
        return bad_input(error, "%s holds no samples", path);
    if (header->points > 0 && header->points != data->points)
        error_set(warning, STATUS_OK,
                  "%s %s: %s promises %" PRIu64 " samples, and it has %" PRIu64
                  " whole ones, which are used",
                  path, data->points < header->points ? "is truncated" : "is longer than stated",
                  header->path, header->points, data->points);
    else if (is_cut)
        error_set(warning, STATUS_OK,
                  "%s is truncated: it ends inside a sample, so only the %" PRIu64
                  " whole one%s before that are used",
                  path, data->points, plural(data->points));
    return STATUS_OK;
}

void brainvision_close_data(struct brainvision_data *data)
{
    stored_file_close(&data->file);
    buffer_free(&data->values);
}

static struct number_type type_of(const struct brainvision_header *header)
{
    return header->is_ascii ? (struct number_type){NUMBER_FLOAT, sizeof(double), false}
                            : header->type;
}

/* `count` values that follow each other in the file, from the one numbered `first`; or NULL. */
static const uint8_t *values_at(struct brainvision_data *data, uint64_t first, size_t count)
{
    size_t size = type_of(data->header).size;
    if (data->header->is_ascii)
        return data->values.data + first * size;
    return stored_file_at(&data->file, data->header->offset + first * size, count * size);
}

enum status brainvision_read_data(struct brainvision_data *data, const size_t *picks,
                                  uint64_t first, struct matrix to, struct error *error)
{
    const struct brainvision_header *header = data->header;
    struct number_type type = type_of(header);
    size_t width = header->is_ascii ? header->layout.width : header->stored_width;
    size_t step = header->is_vectorized ? 1 : width;
    for (size_t c = 0; c < to.cols; c++) {
        if (picks[c] >= header->layout.width)
            continue;
        /* For a multiplexed file the same rows are asked for each time, and are read once. */
        const uint8_t *bytes = header->is_vectorized
                                   ? values_at(data, picks[c] * data->stride + first, to.rows)
                                   : values_at(data, first * width, to.rows * width);
        if (!bytes)
            return stored_file_lost(&data->file, error);
        bytes += header->is_vectorized ? 0 : picks[c] * type.size;
        for (size_t t = 0; t < to.rows; t++)
            AT(to, t, c) =
                header->gains[picks[c]] * number_load(type, bytes + t * step * type.size);
    }
    return STATUS_OK;
}
