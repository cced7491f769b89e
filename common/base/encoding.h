/* Converts text as other programs save it to UTF-8, through iconv. */
#pragma once

#include <stdbool.h>

#include "base/arena.h"
#include "base/buffer.h"

enum encoding {
    ENCODING_BYTES, /* UTF-8, or else Windows-1252 */
    ENCODING_UTF16_LE,
    ENCODING_UTF16_BE
};

/* How many bytes from the start of a text `encoding_detect` looks at. */
#define ENCODING_CLUE_BYTES 4

/* Tells a text's encoding by its byte-order mark, which it then skips, or by the zeros of
 * UTF-16. */
enum encoding encoding_detect(struct span *text);

/* The result has a NUL after it. What cannot be converted becomes '?'. */
struct span encoding_to_utf8(struct arena *arena, enum encoding encoding, struct span text);

/* A name as it is shown: in UTF-8, printable, and without padding or trailing dots. */
const char *encoding_name(struct arena *arena, const char *text, size_t length);
