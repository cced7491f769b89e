/* The stage of `run.taps`: delay lines, which let a spatial filter be an FIR filter in time too. */
#pragma once

#include "stream/dsp/stage.h"

extern const struct stage_type taps_stage;
