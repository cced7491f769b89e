/* What `dasfctl check` would forecast for a drafted configuration. */
#pragma once

#include "init/draft.h"

struct draft_outlook {
    size_t batch;      /* samples */
    double iterations; /* on each batch, on average */
    double traffic;    /* the bytes that are likely to be sent, over the raw bytes */
    /* Under a budget, rows of the sketch: that a node keeps, that an iteration is likely to send,
     * and without which there is no iteration. */
    size_t kept_rows, sent_rows, fewest_rows;
};

/* The result is zeroed if a run would refuse the text. */
struct draft_outlook draft_outlook_of(const struct draft *draft, const struct buffer *text);
