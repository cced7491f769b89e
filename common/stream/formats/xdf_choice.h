/* Which of an XDF file's streams a node's stream reads. */
#pragma once

#include "stream/formats/xdf_file.h"

/* Goes by the key `stream`: a name, or else a number from 1. Without it, the choice must be plain:
 * the only marker stream for `classes`, and otherwise the only signal. Empty streams are no choice.
 */
enum status xdf_choose(const struct xdf_file *file, const struct stream_spec *spec,
                       const struct xdf_stream **chosen, struct error *error);

/* The nominal rate that most of the file's signals have, or 0 if it has none. Of two that are as
 * common, it is the one with more channels. */
double xdf_commonest_rate(const struct xdf_file *file);
