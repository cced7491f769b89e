/* What the root of a run in bands decides for the other nodes: which signals go down to them, and
 * at the end of each batch the frames' classes, each node's role and clock, and whose turn is next.
 */
#pragma once

#include "ring/bands/choice.h"
#include "ring/bands/classifier.h"
#include "ring/bands/clocks.h"

struct director {
    const struct environment *env;
    const struct run *run;
    const struct cursor *cursor;
    const struct filter *filter;
    const struct listener *listener;
    struct classifier *classifier;
    struct clocks *clocks;
    struct choice *choice;

    /* For the order that ends the present step. The list lasts as the step's scratch memory does.
     */
    struct stamp stamp;
    struct band_parts passed;
};

/* Takes what the root gathered. Removes from `joined`, unless that is NULL, the signals that are
 * not to be used. Returns the number of nodes whose signals are. */
size_t director_screen(struct director *director, struct band_parts parts,
                       struct band_frame *joined);
/* Does nothing unless the root has screened the present step. */
void director_add_to_order(struct director *director, struct order *order);

/* Whether a node with so many channels learns on its turns, from the other nodes' signals. */
bool director_gives_turns(const struct environment *env, const struct run *run, size_t node,
                          size_t channels);
