/* The stage of `run.bandpass`: a Butterworth band-pass with edges of order 4 on each channel. */
#pragma once

#include "stream/dsp/stage.h"

extern const struct stage_type bandpass_stage;
