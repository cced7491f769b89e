/* The two numbers that a stream of numeric labels has for its classes. */
#pragma once

#include "stream/describe/spec.h"

/* The labels of the two classes as numbers. NULL stands for 1 and 2. */
void class_labels_parse(const struct selector *classes, double values[2]);
/* The class of one label, given those two. */
size_t class_labels_match(double label, const double values[2]);
