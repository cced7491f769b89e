/* The source for a BrainVision recording, whose `path` may be any of its three files. */
#pragma once

#include "stream/source/source.h"

extern const struct source_type brainvision_source_type;
