#pragma once

#include "problem/instance.h"

/* The `guess` of ICA: see struct kind. An output that lies among Gaussian sources has no slope to
 * climb. So this looks for a direction that is clearly less Gaussian than the weakest output, and
 * puts it in that output's place. */
bool ica_guess(struct arena *arena, const struct instance *instance, struct matrix present,
               struct matrix *filter);
