/* Lets a node compress a batch as it is read, before the filter for that batch is known.
 *
 * Between its own turns a node's block is only multiplied by small matrices G, so it stays in the
 * span of an earlier block. That earlier block is kept as the projection. A batch that was
 * projected as it was read then needs only a small mixing matrix, not a second pass over its
 * samples. The result has the same bits whether or not the cached projection could be used. */
#pragma once

#include <stdint.h>

#include "math/samples.h"

/* A zeroed projection has no weights. */
struct projection {
    struct matrix weights; /* a row for each projected signal, a column for each channel */
    uint64_t version;      /* changes whenever the weights do */
    struct buffer room;    /* holds the weights; the owner frees it */
};

/* Gives `to` the weights and version of `from`. Equal versions are taken to mean equal weights. */
void projection_copy(struct projection *to, const struct projection *from);
/* Removes the weights, so that no batch projected earlier is used again. */
void projection_clear(struct projection *projection);
/* Returns the mixing matrix M with  basis = weights' M. If the basis is not in the span of the
 * weights, it becomes the new weights, and M is the identity. */
struct matrix projection_cover(struct arena *arena, struct projection *projection,
                               struct matrix basis);

/* One batch, projected as it was read. */
struct cached_projection {
    struct projection projection; /* a copy of the projection that was used */
    struct matrix values;         /* signals weights'; no columns if the weights did not fit */
    struct buffer room;
};

/* Projects the signals with the copied weights. Returns true only if that shows every sample to be
 * finite, which spares the caller a pass. False proves nothing. */
bool cached_projection_fill(struct cached_projection *projected, struct samples signals);
void cached_projection_free(struct cached_projection *projected);

/* What `projection_cache_product` may use. With a NULL projection it uses nothing. */
struct projection_cache {
    struct projection *projection;             /* the node's present projection */
    const struct cached_projection *projected; /* the batch, through that or an earlier one */
};

/* Returns signals * basis, from the cached projection if that is still current. The node's
 * projection changes if it does not span the basis. */
struct matrix projection_cache_product(struct arena *arena, struct projection_cache cache,
                                       struct samples signals, struct matrix basis);
