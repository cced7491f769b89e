/* Lets the markers of other formats make classes by the same rules as EDF's annotations. */
#pragma once

#include "stream/formats/annotations.h"

/* Adds a marker. Its times are in seconds, and `duration` is 0 if it has none. */
void markers_add(struct arena *arena, struct annotations *annotations, double onset,
                 double duration, struct span text);
