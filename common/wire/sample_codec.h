/* Blocks of samples in a message: the number of columns with the choice of codec, the rows, and
 * that codec's bytes. The table of codecs is in sample_codec.c. None keeps any state between
 * frames. */
#pragma once

#include "wire/codec.h"

/* Samples with `step_codes` travel entropy-coded, and others as floats of their precision. Their
 * stride must be their number of columns. */
void codec_samples(struct codec *codec, struct samples *samples);
