/* The source of `labels` with `lsl` and `classes`, and no `channels`: a stream of markers. */
#pragma once

#include "stream/source/source.h"

extern const struct source_type marker_source_type;
