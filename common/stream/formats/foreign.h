/* Knows files that dasf cannot read, so that none is taken for text, and says how to convert each.
 */
#pragma once

#include "base/error.h"
#include "stream/formats/signature.h"

/* The first bytes of a stream, and where they are from. */
struct sighting {
    struct span bytes;
    bool last;        /* no bytes follow these */
    const char *name; /* of the source, for messages */
    const char *path; /* of a file; NULL for a pipe */
};

/* Looks for the magic bytes of a foreign format. With MATCH_YES, `error` names the format and gives
 * a command that converts the file. `is_raw` is for bytes that should be raw samples, which may by
 * chance begin with a short signature. */
enum match foreign_by_signature(struct sighting sighting, bool is_raw, struct error *error);

/* For bytes that would otherwise be read as text. Fails for the header of a foreign format, and for
 * any binary data. */
enum status foreign_check_text(struct sighting sighting, struct error *error);
