/* Magic bytes, and how they compare with bytes that are still arriving. */
#pragma once

#include <stdbool.h>

#include "base/buffer.h"

struct signature {
    const char *bytes; /* a '?' stands for any byte */
    size_t size;
};

/* Makes one from a string literal, which may hold NULs. */
#define SIGNATURE(literal)                                                                         \
    {                                                                                              \
        literal, sizeof(literal) - 1                                                               \
    }

/* In rising order of certainty. */
enum match {
    MATCH_NO,
    MATCH_MAYBE, /* more bytes must come to tell */
    MATCH_YES
};

static inline enum match match_either(enum match a, enum match b)
{
    return a > b ? a : b;
}

/* Whether the bytes begin with the signature. `last` says that no bytes follow them. */
static inline enum match signature_match(struct signature signature, struct span bytes, bool last)
{
    for (size_t i = 0; i < signature.size; i++) {
        if (i == bytes.size)
            return last ? MATCH_NO : MATCH_MAYBE;
        if (signature.bytes[i] != '?' && (uint8_t)signature.bytes[i] != bytes.data[i])
            return MATCH_NO;
    }
    return MATCH_YES;
}
