#pragma once

#include "problem/kind.h"

extern const struct kind kind_wiener;
