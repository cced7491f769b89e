#include "stream/conditioner.h"

#include <math.h>
#include <string.h>

#include "base/number.h"

struct conditioner conditioner_create(struct arena *arena, enum role role, size_t channels,
                                      double highpass, size_t taps)
{
    struct conditioner conditioner = {.role = role,
                                      .filters = highpass > 0,
                                      .latest = arena_take(arena, channels, sizeof(double)),
                                      .highpass = highpass_create(arena, highpass, channels)};
    for (size_t c = 0; c < channels; c++)
        conditioner.latest[c] = NAN;
    if (taps > 1 && role_is_filtered(role))
        conditioner.taps = taps_create(arena, taps, channels);
    return conditioner;
}

/* By the exponent's bits, which a compiler can test for many numbers at once. */
static bool is_complete(const double *row, size_t count)
{
    uint64_t any = 0;
    for (size_t c = 0; c < count; c++) {
        uint64_t bits;
        memcpy(&bits, &row[c], sizeof bits);
        any |= (bits & 0x7ff0000000000000U) + 0x0010000000000000U;
    }
    return any >> 63 == 0;
}

static double stand_in(struct conditioner *conditioner, struct matrix stream, size_t row,
                       size_t channel)
{
    double *latest = &conditioner->latest[channel];
    if (row > 0)
        return AT(stream, row - 1, channel);
    for (size_t t = 0; t < stream.rows && !isfinite(*latest); t++)
        *latest = AT(stream, t, channel);
    return isfinite(*latest) ? *latest : 0;
}

static bool fill_gaps(struct conditioner *conditioner, struct matrix stream, uint8_t *gaps)
{
    bool any = false;
    for (size_t t = 0; t < stream.rows; t++) {
        bool complete = is_complete(&AT(stream, t, 0), stream.cols);
        for (size_t c = 0; c < stream.cols && !complete; c++)
            if (!isfinite(AT(stream, t, c)))
                AT(stream, t, c) = stand_in(conditioner, stream, t, c);
        conditioner->begun |= complete;
        conditioner->missing += !complete;
        if (!complete)
            conditioner->tainted = conditioner->taps.count > 0 ? conditioner->taps.count : 1;
        if (conditioner->tainted > 0) {
            conditioner->tainted--;
            gaps[t] |= (uint8_t)(1U << conditioner->role);
            any = true;
        }
    }
    if (conditioner->begun && stream.rows > 0)
        memcpy(conditioner->latest, &AT(stream, stream.rows - 1, 0), stream.cols * sizeof(double));
    return any;
}

bool conditioner_apply(struct conditioner *conditioner, struct matrix *stream, uint8_t *gaps,
                       double **spare)
{
    bool any = fill_gaps(conditioner, *stream, gaps);
    if (conditioner->filters && conditioner->begun)
        highpass_apply(&conditioner->highpass, *stream);
    if (conditioner->taps.count > 0) {
        struct matrix delayed =
            matrix_over(*spare, stream->rows, stream->cols * conditioner->taps.count);
        taps_apply(&conditioner->taps, *stream, delayed);
        *stream = delayed;
        *spare += delayed.rows * delayed.cols;
    }
    return any;
}

void conditioner_label(struct matrix column, const struct selector *classes, double scale)
{
    double values[] = {1, 2};
    for (size_t c = 0; c < 2 && classes; c++)
        number_parse(classes[c].text, strlen(classes[c].text), &values[c]);
    for (size_t t = 0; t < column.rows; t++) {
        double value = AT(column, t, 0) * (scale > 0 ? scale : 1);
        AT(column, t, 0) = fabs(value - values[0]) < 1e-6   ? 1
                           : fabs(value - values[1]) < 1e-6 ? 2
                                                            : 0;
    }
}
