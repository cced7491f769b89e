/* Counts the samples under each label of a device's recordings. */
#pragma once

#include "init/montage.h"

#define MOST_CLASSES CENSUS_LABELS

struct class_count {
    char label[CENSUS_LABEL_BYTES]; /* as `classes` takes it */
    uint64_t samples;
};

/* A zeroed tally is empty. */
struct class_tally {
    struct class_count classes[MOST_CLASSES]; /* in the order met; none is without samples */
    size_t count;
    bool has_more; /* than there is room for */
};

/* Of the files' annotations. It stays empty unless every file can have some. */
enum status class_tally_annotations(const struct device *device, struct class_tally *tally,
                                    struct error *error);
/* Of the values of one channel. */
enum status class_tally_channel(const struct device *device, size_t pick, struct class_tally *tally,
                                struct error *error);
