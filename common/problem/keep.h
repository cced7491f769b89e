/* Steers the penalty's weight so that `keep` tiles stay. Between iterations the weight slides down,
 * which lets tiles in. Within one, it is raised as far as it takes to stay within the number. */
#pragma once

#include "problem/descend.h"

/* The tiles that are not zero. */
size_t keep_count(struct arena *arena, const struct instance *instance, struct point point);

/* Like `descend`, but also sets the instance's weight: to the least, from the one that it has, that
 * leaves no more than `keep`, or else as few as can be. `precision` is relative. */
bool keep_descend(struct arena *arena, struct instance *instance, double precision,
                  struct point *point);

/* How fast the weight slides: the fall of its logarithm in one round of the token. */
#define KEEP_FIRST_SLIDE 0.7

struct keep_turn {
    size_t kept, keep, node_count;
    bool raised;    /* the weight had to go up */
    bool new_batch; /* the next iteration has other signals */
    bool closing;   /* few iterations are left on this batch */
};

/* The slide for the next iteration. */
double keep_next_slide(double slide, struct keep_turn turn);
bool keep_has_settled(double slide);
