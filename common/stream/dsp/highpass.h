/* The stage of `run.highpass`: a second-order Butterworth high-pass on each channel. */
#pragma once

#include "stream/dsp/stage.h"

extern const struct stage_type highpass_stage;
