/* Writes a draft as YAML, with a comment on each choice. */
#pragma once

#include "init/draft.h"

/* How the run goes through the recordings. */
struct pacing {
    double budget; /* for `run.budget`, or 0 for none */
    size_t batch;  /* samples; or BATCH_ALL, which with a budget leaves the choice to that */
    double margin; /* dB, for a stream that is to end with the whole recording's result; else 0 */

    /* With neither a budget nor a batch of samples. */
    const char *why_no_stream; /* or NULL if none was looked for */
    double traffic; /* the bytes that are likely to be sent, over the raw bytes; 0 if unknown */
};

/* Replaces what `text` holds. */
void draft_text_put(struct buffer *text, const struct draft *draft, struct pacing pacing);
