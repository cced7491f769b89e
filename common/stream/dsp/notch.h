/* The stage of `run.notch`: a narrow notch at each frequency, on each channel. */
#pragma once

#include "stream/dsp/stage.h"

extern const struct stage_type notch_stage;
