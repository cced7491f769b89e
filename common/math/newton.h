#pragma once

#include "math/saddle.h"

size_t newton_finish(struct arena *arena, struct saddle *saddle, double tolerance);
