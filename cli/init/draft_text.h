/* Writes a draft as YAML, with a comment on each choice. */
#pragma once

#include "init/draft.h"

/* How the run goes through the recordings. */
struct pacing {
    double budget; /* for `run.budget`, or 0 for none */
    size_t batch;  /* without a budget: samples, or BATCH_ALL */
};

/* Replaces what `text` holds. */
void draft_text_put(struct buffer *text, const struct draft *draft, struct pacing pacing);
