/* The sink of an output with `lsl`: an outlet that publishes its rows with their times. */
#pragma once

#include "stream/sink.h"

extern const struct sink_type lsl_sink_type;

/* Stands for the format of such an output. It has only a name. */
extern const struct format lsl_sink_format;
