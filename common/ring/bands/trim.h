/* Which of an order's signals and directives go down to one branch of the tree. */
#pragma once

#include "ring/core/cursor.h"

/* The lists that are left live in the scratch arena. */
void trim_order(const struct cursor *cursor, size_t child, struct order *order);
