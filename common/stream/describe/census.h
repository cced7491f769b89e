/* What a stream of labels holds, so that a message can say which classes there are to choose. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#define CENSUS_LABELS 12
#define CENSUS_LABEL_BYTES 40

/* A zeroed census is empty. */
struct label_census {
    char labels[CENSUS_LABELS][CENSUS_LABEL_BYTES]; /* the different ones, in the order met */
    size_t count;
    bool has_more; /* than there is room for */

    bool has_range;        /* with `above`: the channel has had a value */
    double least, largest; /* of its values, after the pre-filters */
};

/* Each takes note of one annotation, one numeric label, or one value that is compared with `above`.
 * They do nothing if the census is NULL. */
void census_add_text(struct label_census *census, const char *text);
void census_add_number(struct label_census *census, double label);
void census_add_level(struct label_census *census, double value);
