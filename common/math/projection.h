/* Compressing a batch before its filter is known. Between its own turns a node's block only gets
 * mixed, so it stays in the span of an earlier one: the lens. A batch that was seen through the
 * lens while it was being read then needs only that mix, not a second pass over its samples. The
 * bits of the result are the same whether or not it was. */
#pragma once

#include <stdint.h>

#include "math/samples.h"

/* A zeroed one has no weights. */
struct projection {
    struct matrix weights; /* a few x channels */
    uint64_t version;      /* changes whenever they do */
    struct buffer room;
};

/* Does nothing if the versions are the same. */
void projection_copy(struct projection *to, const struct projection *from);
void projection_clear(struct projection *projection);
/* Returns M with  basis = weights' M, after taking the basis for its weights if there is none. */
struct matrix projection_cover(struct arena *arena, struct projection *projection,
                               struct matrix basis);

/* A batch through a lens. */
struct cached_projection {
    struct projection projection;
    struct matrix values; /* no columns if the lens did not fit */
    struct buffer room;
};

/* Returns true only if all of the signals are finite, which then needs no other pass. */
bool cached_projection_fill(struct cached_projection *projected, struct samples signals);
void cached_projection_free(struct cached_projection *projected);

/* A node's present lens, and a glimpse of its signals through that or an earlier one; or NULLs. */
struct projection_cache {
    struct projection *projection;
    const struct cached_projection *projected;
};

/* signals basis */
struct matrix projection_cache_product(struct arena *arena, struct projection_cache cache,
                                       struct samples signals, struct matrix basis);
