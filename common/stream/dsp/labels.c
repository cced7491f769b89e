/* Compares each label, in the unit in which its file stores it, with those of the two classes. */
#include "stream/dsp/labels.h"

#include <math.h>
#include <string.h>

#include "base/number.h"

/* A label that went through a gain or single precision is not exact. */
#define TOLERANCE 1e-6

void labels_class_values(const struct selector *classes, double values[2])
{
    for (size_t c = 0; c < 2; c++) {
        values[c] = (double)(c + 1);
        if (classes)
            number_parse(classes[c].text, strlen(classes[c].text), &values[c]);
    }
}

size_t labels_class_of(double label, const double values[2])
{
    return fabs(label - values[0]) < TOLERANCE ? 1 : fabs(label - values[1]) < TOLERANCE ? 2 : 0;
}

void labels_classify(struct samples labels, const struct selector *classes, double full_scale,
                     struct label_census *census, struct samples result)
{
    double values[2];
    labels_class_values(classes, values);
    for (size_t t = 0; t < labels.rows; t++) {
        for (size_t c = 0; c < labels.cols; c++) {
            double value = samples_get(labels, t, c) * (full_scale > 0 ? full_scale : 1);
            if (census && (t == 0 || samples_get(labels, t, c) != samples_get(labels, t - 1, c)))
                census_add_number(census, value);
            samples_set(result, t, c, (double)labels_class_of(value, values));
        }
    }
}
