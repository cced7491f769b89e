/* The power of the error or noise that a filter leaves in each output. Quantisation noise does no
 * harm while it is well below that. */
#pragma once

#include "problem/instance.h"

/* 1 x Q. With a reference it is the residual's power. Otherwise it is the power of the weakest
 * combination of the outputs, in y or in v, since any of them may be what the user is after. */
struct matrix error_power(struct arena *arena, const struct instance *instance,
                          struct matrix filter);
