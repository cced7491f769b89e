/* The source of a stream with `skip`: a file without its first rows. */
#pragma once

#include "stream/source/source.h"

extern const struct source_type skipping_source_type;
