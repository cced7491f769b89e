/* Finds the three files of a BrainVision recording from any one of them. */
#pragma once

#include "stream/formats/brainvision_text.h"

struct brainvision_files {
    const char *given;              /* the path that the user named */
    enum brainvision_part part;     /* what that is; neither if it is the data */
    struct brainvision_text header; /* with its path */
};

/* Whether the path is a header, a marker file, or the data file of a header beside it. A binary
 * .eeg without its header counts too, so that the error can say what is missing. */
bool brainvision_is_part(const char *path);

/* The path must outlive `files`. */
enum status brainvision_find_header(struct arena *arena, const char *path,
                                    struct brainvision_files *files, struct error *error);
/* Each gives the path of a regular file, and a text in `warning` if the choice was in doubt. */
enum status brainvision_find_data(struct arena *arena, const struct brainvision_files *files,
                                  const char **path, struct error *warning, struct error *error);
enum status brainvision_find_markers(struct arena *arena, const struct brainvision_files *files,
                                     const char **path, struct error *warning, struct error *error);
