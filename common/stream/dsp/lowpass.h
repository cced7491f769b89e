/* The stage of `run.lowpass`: a fourth-order Butterworth low-pass on each channel. */
#pragma once

#include "stream/dsp/stage.h"

extern const struct stage_type lowpass_stage;
