/* Compares each label, in the unit in which its file stores it, with those of the two classes. */
#include "stream/dsp/labels.h"

#include <math.h>
#include <string.h>

#include "base/number.h"

/* A label that went through a gain or single precision is not exact. */
#define TOLERANCE 1e-6

void labels_classify(struct samples labels, const struct selector *classes, double full_scale,
                     struct label_census *census, struct samples result)
{
    double values[] = {1, 2};
    for (size_t c = 0; c < 2 && classes; c++)
        number_parse(classes[c].text, strlen(classes[c].text), &values[c]);
    for (size_t t = 0; t < labels.rows; t++) {
        for (size_t c = 0; c < labels.cols; c++) {
            double value = samples_get(labels, t, c) * (full_scale > 0 ? full_scale : 1);
            if (census && (t == 0 || samples_get(labels, t, c) != samples_get(labels, t - 1, c)))
                census_add_number(census, value);
            samples_set(result, t, c,
                        fabs(value - values[0]) < TOLERANCE   ? 1
                        : fabs(value - values[1]) < TOLERANCE ? 2
                                                              : 0);
        }
    }
}
