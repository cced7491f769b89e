/* Lossless coding of quantised samples, as FLAC does it: each column is predicted from its last two
 * samples, and what is left gets adaptive Rice codes. Those are libaec's, after CCSDS 121.0. A
 * block depends on no other, so a lost frame spoils nothing after it.
 *
 * The bytes are: one for the layout; for each column two, little-endian, with its step's code and
 * the order of its predictor; and libaec's stream of all columns, one after another, with zeros
 * after it if it is very short. */
#pragma once

#include "math/samples.h"

/* Appends the code of samples that have `step_codes`. */
void rice_encode(struct samples samples, struct buffer *to);
/* Fills in a block whose rows and columns are set. Its samples and step codes live in the arena.
 * Returns false for bytes that no such block has. */
bool rice_decode(struct arena *arena, struct span bytes, struct samples *samples);
