/* The source of a stream with the key `lsl`, unless that is a stream of markers. */
#pragma once

#include "stream/source/source.h"

extern const struct source_type lsl_source_type;
