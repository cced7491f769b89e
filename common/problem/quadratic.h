/* Building blocks for the kinds whose costs are quadratics, or ratios of them. W is the filter, and
 * A a symmetric matrix with a row for each of its rows. */
#pragma once

#include "problem/instance.h"

/* trace(W'A W) */
double quadratic_value(struct arena *arena, struct matrix a, struct matrix filter);
/* The derivatives of  factor * trace(W'A W). A factor of 0 gives zeros to add others to. */
struct expansion quadratic_expand(struct arena *arena, double factor, struct matrix a,
                                  struct matrix filter);
/* Adds to `to` the derivatives of  factor * trace(W'A W)  over only the `count` outputs from
 * `first` on. */
void quadratic_add(struct arena *arena, double factor, struct matrix a, struct matrix filter,
                   size_t first, size_t count, struct expansion to);

/* The derivatives of  top / bottom, from the values and derivatives of those two. The result
 * overwrites `of_top`. */
struct expansion quotient_expand(struct arena *arena, double top, struct expansion of_top,
                                 double bottom, struct expansion of_bottom);

/* `cost` and `expand` for the kinds that maximise the outputs' power: -E|X'y|^2. */
double negative_power(struct arena *arena, const struct instance *instance, struct matrix filter);
struct expansion negative_power_expand(struct arena *arena, const struct instance *instance,
                                       struct matrix filter);
/* `solve_plain` for those of them whose only restriction is orthonormal. */
bool negative_power_solve(struct arena *arena, const struct instance *instance,
                          struct matrix present, struct matrix *filter);
/* `strength` for the same kinds: the power E|x'y|^2 of one output. */
double output_power(struct arena *arena, const struct instance *instance, struct matrix filter,
                    size_t output);
/* `quality` as the outputs' mean power, in dB. */
double mean_power_db(struct arena *arena, const struct instance *instance, struct matrix filter);
/* `quality` as the mean of the outputs' `strength`. */
double mean_strength(struct arena *arena, const struct instance *instance, struct matrix filter);
/* `interchangeable` for a kind that treats all outputs alike. */
size_t all_outputs_interchange(size_t first, size_t outputs);

/* `couple` for the kinds with X'X = I. */
void couple_orthonormal(struct arena *arena, struct instance *instance);
/* `check_terms` for the same kinds: refuses gain limits that do not allow |X|^2 = Q. */
enum status check_orthonormal(struct arena *arena, const struct problem *problem,
                              const struct terms *terms, size_t count, struct error *error);

/* Adding this much of the present solution to an eigenproblem settles ties in its favour, and moves
 * no fixed point. It is relative to the size of the eigenproblem's matrix. */
#define TIE_BREAK 1e-10

/* Solves the generalised eigenproblem of the covariance and the instance's first restriction, which
 * must be orthonormal. The first `strongest` outputs of `filter` get the most power, and the others
 * the least. */
bool quadratic_extremes(struct arena *arena, const struct instance *instance, struct matrix present,
                        size_t strongest, struct matrix *filter);
