/* What the kinds with quadratic costs have in common. */
#pragma once

#include "problem/instance.h"

/* trace(W'A W) */
double quadratic_value(struct arena *arena, struct matrix a, struct matrix filter);
/* Of  factor * trace(W'A W). */
struct expansion quadratic_expand(struct arena *arena, double factor, struct matrix a,
                                  struct matrix filter);
/* The same for `count` of the outputs from `first` on, added to an expansion. */
void quadratic_add(struct arena *arena, double factor, struct matrix a, struct matrix filter,
                   size_t first, size_t count, struct expansion to);

/* Of  top / bottom, from those two's values and expansions. It takes over the first expansion. */
struct expansion quotient_expand(struct arena *arena, double top, struct expansion of_top,
                                 double bottom, struct expansion of_bottom);

/* For the kinds that maximise the outputs' power. */
double negative_power(struct arena *arena, const struct instance *instance, struct matrix filter);
struct expansion negative_power_expand(struct arena *arena, const struct instance *instance,
                                       struct matrix filter);
bool negative_power_solve(struct arena *arena, const struct instance *instance,
                          struct matrix present, struct matrix *filter);
size_t all_outputs_interchange(size_t first, size_t outputs);

/* For the kinds with X'X = I. */
void couple_orthonormal(struct arena *arena, struct instance *instance);
enum status check_orthonormal(struct arena *arena, const struct problem *problem,
                              const struct terms *terms, size_t count, struct error *error);

/* Adding this much of the present solution to an eigenproblem settles ties in its favour, and moves
 * no fixed point. It is relative to the matrix's norm. */
#define TIE_BREAK 1e-10

/* Under the instance's first restriction, which is orthonormal: the first `strongest` outputs get
 * the most power, and the others the least. */
bool quadratic_extremes(struct arena *arena, const struct instance *instance, struct matrix present,
                        size_t strongest, struct matrix *filter);
