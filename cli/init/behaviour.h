/* Tells from their samples which channels hold no signal, for those whose names do not say. */
#pragma once

#include "init/channel_names.h"
#include "init/columns.h"

/* What the samples show of one channel. */
struct verdict {
    const char *reason; /* why it is no signal, in static text; NULL if it is one */
    bool may_be_clock;
};

/* A verdict for each column, in the arena. `kinds` says what the name of each suggests. In `sound`,
 * a microphone may be quiet or coarse, so only those that are flat are left out. */
struct verdict *behaviour_judge(struct arena *arena, const struct columns *columns,
                                const enum channel_kind *kinds, bool sound);
