/* Compares each label, in the unit in which its file stores it, with those of the two classes. */
#include "stream/dsp/labels.h"

#include "stream/describe/class_labels.h"

void labels_classify(struct samples labels, const struct selector *classes, double full_scale,
                     struct label_census *census, struct samples result)
{
    double values[2];
    class_labels_parse(classes, values);
    for (size_t t = 0; t < labels.rows; t++) {
        for (size_t c = 0; c < labels.cols; c++) {
            double value = samples_get(labels, t, c) * (full_scale > 0 ? full_scale : 1);
            if (census && (t == 0 || samples_get(labels, t, c) != samples_get(labels, t - 1, c)))
                census_add_number(census, value);
            samples_set(result, t, c, (double)class_labels_match(value, values));
        }
    }
}
