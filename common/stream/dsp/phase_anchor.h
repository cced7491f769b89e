/* Remembers the phase between two nodes' signals, so that their alignment can be held for hours. */
#pragma once

#include "stream/dsp/delay_meter.h"

enum anchor_fit {
    ANCHOR_HOLDS,  /* the block fits the remembered phase */
    ANCHOR_UNSURE, /* it does not: it is of a pause or a new sound, or comes after a jump */
    ANCHOR_JUMPED, /* the last blocks fit it well at a delay that is far away */
};

struct phase_anchor {
    double rate;            /* Hz */
    double block_seconds;   /* of signal in a cross-spectrum */
    float complex *pattern; /* a slowly fading sum of the cross-spectra */
    bool has_pattern;

    double error;           /* samples by which the shift should grow, to restore the phase */
    double usual_score;     /* a fading mean, of the blocks that fit */
    double strange_seconds; /* of coherent sound, since the last block that fitted */
    double far_delay;       /* samples, at which blocks have fitted since then */
    unsigned far_blocks;    /* how many have */
};

struct phase_anchor phase_anchor_create(struct arena *arena, size_t bands, double rate,
                                        double block_seconds);
/* Forgets the phase. The next coherent block sets it. */
void phase_anchor_reset(struct phase_anchor *anchor);
/* Takes the cross-spectrum of a block, at the shift that is being steered. `is_coherent` says that
 * it is of a sound that both nodes hear. */
enum anchor_fit phase_anchor_add(struct phase_anchor *anchor, struct delay_meter *meter,
                                 const float complex *cross, bool is_coherent);
