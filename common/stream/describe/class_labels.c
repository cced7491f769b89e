#include "stream/describe/class_labels.h"

#include <math.h>
#include <string.h>

#include "base/number.h"

/* A label that went through a gain or single precision is not exact. */
#define TOLERANCE 1e-6

void class_labels_parse(const struct selector *classes, double values[2])
{
    for (size_t c = 0; c < 2; c++) {
        values[c] = (double)(c + 1);
        if (classes)
            number_parse(classes[c].text, strlen(classes[c].text), &values[c]);
    }
}

size_t class_labels_match(double label, const double values[2])
{
    return fabs(label - values[0]) < TOLERANCE ? 1 : fabs(label - values[1]) < TOLERANCE ? 2 : 0;
}
