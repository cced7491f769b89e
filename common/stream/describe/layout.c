/* Finds the one rate of a stream whose source, such as an EDF file, has a rate for each channel. */
#include "stream/describe/layout.h"

#include <assert.h>
#include <stdint.h>

#include "base/bounds.h"

double layout_commonest_rate(const struct source_layout *layout)
{
    assert(layout->rates);
    size_t most = 0, best = 0;
    for (size_t i = 0; i < layout->width; i++) {
        size_t count = 0;
        for (size_t j = 0; j < layout->width; j++)
            count += layout->rates[j] == layout->rates[i];
        best = count > most ? i : best;
        most = max_size(most, count);
    }
    return layout->rates[best];
}

enum status layout_settle_rate(struct source_layout *layout, const char *name, const size_t *picks,
                               size_t count, struct error *error)
{
    if (!layout->rates)
        return STATUS_OK;
    size_t first = SIZE_MAX;
    for (size_t i = 0; i < count; i++) {
        size_t pick = picks[i];
        if (pick >= layout->width) /* annotations have no rate of their own */
            continue;
        first = first == SIZE_MAX ? pick : first;
        if (layout->rates[pick] != layout->rates[first])
            return bad_input(
                error,
                "%s: channel %zu (%s) has %g samples a second, and channel %zu (%s) has %g; "
                "choose `channels` of one rate",
                name, first + 1, layout->names[first], layout->rates[first], pick + 1,
                layout->names[pick], layout->rates[pick]);
    }
    layout->rate = first != SIZE_MAX ? layout->rates[first] : layout_commonest_rate(layout);
    return STATUS_OK;
}
