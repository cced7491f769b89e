/* Turns the bytes of a stream into rows, across its writers. Each writer may send a header of its
 * own, whose channels are matched to the first header's by name. It does no input itself: its owner
 * appends to `bytes`. */
#pragma once

#include "stream/formats/codec.h"
#include "stream/source/source.h"

struct decoding {
    /* Set by the owner, as are the first fields of `decoder`. */
    struct buffer bytes;  /* what has been read, and not yet dropped */
    bool reopens;         /* another writer may come after the present one has ended */
    bool outlasts_faults; /* a fault in the content costs only that writer's rows */

    const struct format *format; /* NULL until it has been detected */
    struct decoder decoder;      /* of the present writer */
    size_t decoded;              /* bytes at the front of `bytes` which the decoder has taken */
    size_t searched;             /* bytes after those, in which no new header begins */

    struct source_layout layout;       /* of the first header, once `decoder.first_layout` is set */
    struct source_selection selection; /* in the channels of that layout */
    size_t *picks;                     /* the same channels under the latest header that had them */
    size_t width;                      /* of that header */
    struct arena writer_arena;         /* for a later writer's decoder; reset for the next */

    uint64_t writers;     /* that bytes have come from */
    bool is_counted;      /* the present writer is among those */
    bool is_dropped;      /* its bytes are of no use, up to the next header */
    struct error refusal; /* why a writer's rows are not used, until a good header comes */
};

void decoding_free(struct decoding *decoding);

/* The bytes that are yet to be turned into rows. */
struct span decoding_pending(const struct decoding *decoding);
/* Drops bytes that have been decoded, if that is worth its cost. Call it before appending. */
void decoding_compact(struct decoding *decoding);
/* The writer has gone: drops any half row, and expects a header. */
void decoding_end_writer(struct decoding *decoding);

/* These are the steps of source.h. `ended` says that the present writer has no more bytes. */
enum status decoding_read_layout(struct decoding *decoding, bool ended, struct error *error);
enum status decoding_select(struct decoding *decoding, struct source_selection selection,
                            struct error *error);
enum status decoding_read_rows(struct decoding *decoding, bool ended, struct samples to,
                               size_t *filled, struct error *error);
