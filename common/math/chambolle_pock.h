#pragma once

#include "math/saddle.h"

size_t chambolle_pock(struct arena *arena, struct saddle *saddle, double tolerance, size_t limit);
