#include "stream/input/markers.h"

#include <math.h>
#include <string.h>

#include "base/number.h"

struct markers markers_of(struct arena *arena, const struct stream_spec *spec, size_t first_column,
                          size_t columns)
{
    double *values = arena_take(arena, spec->missing_count, sizeof *values);
    size_t count = 0;
    for (size_t i = 0; i < spec->missing_count; i++)
        count += number_parse(spec->missing[i].text, strlen(spec->missing[i].text), &values[count]);
    return (struct markers){first_column, columns, values, count};
}

static void blank_marker(struct samples rows, double marker, double scale)
{
    /* A file of floats holds the marker rounded. */
    double rounded = fabs(marker) < 3e38 && scale == 1 ? (float)marker : marker;
    for (size_t t = 0; t < rows.rows; t++) {
        for (size_t c = 0; c < rows.cols; c++) {
            double value = samples_get(rows, t, c) * scale;
            if (value == marker || value == rounded)
                samples_set(rows, t, c, NAN);
        }
    }
}

void markers_blank(struct markers markers, struct samples rows, double full_scale)
{
    for (size_t i = 0; i < markers.count; i++)
        blank_marker(samples_cols(rows, markers.first_column, markers.columns), markers.values[i],
                     full_scale > 0 ? full_scale : 1);
}
