/* The source for one stream of an XDF file. Its rows carry their times on the recorder's clock. */
#pragma once

#include "stream/source/source.h"

extern const struct source_type xdf_source_type;
