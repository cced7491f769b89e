/* Compressing a batch before its filter is known. Between its own turns a node's block only gets
 * mixed, so it stays in the span of an earlier one: the lens. A batch that was seen through the
 * lens while it was being read then needs only that mix, not a second pass over its samples. The
 * bits of the result are the same whether or not it was. */
#pragma once

#include <stdint.h>

#include "math/samples.h"

/* A zeroed one has no weights. */
struct lens {
    struct matrix weights; /* a few x channels */
    uint64_t version;      /* changes whenever they do */
    struct buffer room;
};

/* Does nothing if the versions are the same. */
void lens_copy(struct lens *to, const struct lens *from);
void lens_clear(struct lens *lens);
/* Returns M with  basis = weights' M, after taking the basis for its weights if there is none. */
struct matrix lens_cover(struct arena *arena, struct lens *lens, struct matrix basis);

/* A batch through a lens. */
struct glimpse {
    struct lens lens;
    struct matrix seen; /* no columns if the lens did not fit */
    struct buffer room;
};

/* Returns true only if all of the signals are finite, which then needs no other pass. */
bool glimpse_take(struct glimpse *glimpse, struct samples signals);
void glimpse_free(struct glimpse *glimpse);

/* A node's present lens, and a glimpse of its signals through that or an earlier one; or NULLs. */
struct sight {
    struct lens *lens;
    const struct glimpse *glimpse;
};

/* signals basis */
struct matrix sight_product(struct arena *arena, struct sight sight, struct samples signals,
                            struct matrix basis);
