/* Compares the rates and the units of channels whose source, such as an EDF file, states them for
 * each channel. */
#include "stream/describe/layout.h"

#include <assert.h>
#include <stdint.h>
#include <string.h>
#include <strings.h>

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

/* The length in bytes of a unit's prefix "micro", which has three spellings; or 0. */
static size_t micro_length(const char *unit)
{
    static const char *const spellings[] = {"u", "\xc2\xb5", "\xce\xbc"};
    for (size_t i = 0; i < COUNT_OF(spellings); i++)
        if (strncasecmp(unit, spellings[i], strlen(spellings[i])) == 0)
            return strlen(spellings[i]);
    return 0;
}

bool layout_units_differ(const char *a, const char *b)
{
    size_t micro_a = micro_length(a), micro_b = micro_length(b);
    return a[0] != '\0' && b[0] != '\0' &&
           ((micro_a > 0) != (micro_b > 0) || strcasecmp(a + micro_a, b + micro_b) != 0);
}

bool layout_mixes_units(const struct source_layout *layout, const char *name, const size_t *picks,
                        size_t count, struct error *warning)
{
    for (size_t i = 1, first = 0; i < count && layout->units; i++) {
        const char *wanted = layout->units[picks[first]], *unit = layout->units[picks[i]];
        if (layout_units_differ(wanted, unit)) {
            error_set(warning, STATUS_OK,
                      "%s: the units differ, as channel %s is in %s and channel %s in %s. They are "
                      "not converted, so variances and weights do not compare; choose `channels` "
                      "of one unit, or export the file in one",
                      name, layout->names[picks[first]], wanted, layout->names[picks[i]], unit);
            return true;
        }
        first = wanted[0] == '\0' ? i : first;
    }
    return false;
}
