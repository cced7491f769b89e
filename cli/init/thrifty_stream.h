/* Looks for a stream that ends with the principal components of the whole recording, and sends at
 * most half of the raw bytes. */
#pragma once

#include "init/draft_text.h"

/* Returns that stream's pacing, for which it may give the draft fewer nodes and a nominal rate. If
 * there is none, the draft is unchanged, and the pacing is BATCH_ALL with the reason. `text` is
 * used for trials. */
struct pacing thrifty_stream_find(struct draft *draft, struct buffer *text);
