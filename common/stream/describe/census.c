/* Keeps the first few different labels as text, in which form a message shows them. */
#include "stream/describe/census.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/text.h"

void census_add_text(struct label_census *census, const char *text)
{
    if (!census)
        return;
    char label[CENSUS_LABEL_BYTES];
    text_copy(label, sizeof label, text);
    text_make_printable(label);
    for (size_t i = 0; i < census->count; i++)
        if (strcmp(census->labels[i], label) == 0)
            return;
    if (census->count < CENSUS_LABELS)
        text_copy(census->labels[census->count++], sizeof label, label);
    else
        census->has_more = true;
}

void census_add_number(struct label_census *census, double label)
{
    if (!census || census->has_more || !isfinite(label))
        return;
    char text[CENSUS_LABEL_BYTES];
    snprintf(text, sizeof text, "%.10g", label + 0.0); /* adding 0 turns -0 into 0 */
    census_add_text(census, text);
}

void census_add_level(struct label_census *census, double value)
{
    if (!census)
        return;
    census->least = census->has_range ? fmin(census->least, value) : value;
    census->largest = census->has_range ? fmax(census->largest, value) : value;
    census->has_range = true;
}
