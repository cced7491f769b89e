/* A run whose kind has a filter for each frequency band.
 *
 * It takes the ring's emit steps and no others. Their root is the node of the first output, as long
 * as that is a member. In each step every node sends the spectra of its few compressed signals up
 * the tree, side by side and not summed. The root filters them with its own channels. Its order
 * takes them down again to the other nodes with outputs, and to the node whose turn it is. The
 * order that ends a batch also has the frames' classes, and each node that has been listening then
 * learns by itself. No G is sent: see problem/bands/compression.c.
 *
 * This part owns the others in its folder, and is all that the rest of the ring sees of them. */
#pragma once

#include "ring/bands/director.h"
#include "ring/core/transport.h"

struct bands {
    const struct environment *env;
    struct run *run;
    const struct cursor *cursor;
    const struct transport *transport;
    struct retimer *retimer;
    struct patterns *patterns;
    struct filter *filter;

    bool has_begun;
    bool was_root;          /* in the latest step */
    struct quality quality; /* as of the latest lesson that it had as the root */
    struct frames frames;
    struct sender sender;
    struct listener listener;
    struct synthesis synthesis;
    struct classifier classifier;
    struct clocks clocks;
    struct choice choice;
    struct director director;
};

/* Set the pointers before this. */
void bands_connect(struct bands *bands);
/* Call it before the run's arena is emptied. */
void bands_reset(struct bands *bands);
void bands_free(struct bands *bands);
/* Once the filter has been started. It does nothing for a run that is not in bands, and so do the
 * other functions then. */
void bands_begin(struct bands *bands, bool under_way);

/* Adds this node's signals and labels to its gather. `batch` is NULL if the node is left out. */
void bands_answer(struct bands *bands, struct arena *arena, const struct batch *batch,
                  struct gather *own);
/* At the root, for an emit step: makes its outputs. Fails if a part does not fit the step. */
enum status bands_emit(struct bands *bands, const struct gather *all, struct error *error);
void bands_add_to_order(struct bands *bands, struct order *order);
/* On every node, while the cursor is still at the step that the order ends. */
enum status bands_take_order(struct bands *bands, const struct order *order, struct error *error);

/* Adds the filter's quality and the node's clock to its report. */
void bands_describe(const struct bands *bands, struct report *report);
