/* The Wiener kind, for code that builds on its cost. */
#pragma once

#include "problem/kind.h"

extern const struct kind kind_wiener;
