/* Turns a BrainVision marker file into annotations, with times from the first sample. */
#pragma once

#include "stream/formats/markers.h"

/* `annotations` must have its classes, and `rate` is in Hz. `warning` gets a text if the file's
 * last line is cut. */
enum status brainvision_read_markers(struct arena *arena, const char *path, double rate,
                                     struct annotations *annotations, struct error *warning,
                                     struct error *error);
