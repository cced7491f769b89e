/* Reads a node's streams on a thread of its own, a few batches ahead of the ring. */
#pragma once

#include <uv.h>

#include "stream/intake.h"

struct reader;

/* Takes over the intake. `news` is signalled when there is a shape, a batch or a failure. */
enum status reader_start(struct intake *intake, uv_async_t *news, struct reader **reader,
                         struct error *error);
/* Returns whether bytes of a piped stdin were consumed. */
bool reader_stop(struct reader *reader);

/* Both give NULL for "not yet". Asking for a batch gives back all earlier ones. */
const struct input_shape *reader_shape(struct reader *reader);
const struct batch *reader_batch(struct reader *reader, uint64_t index);

struct reader_state {
    struct error failure; /* of a header; a later fault comes with the last batch */
    struct intake_progress progress;
    bool behind;          /* the ring has asked for something that is not there */
    double quiet_seconds; /* since bytes came from the starved pipe */
};

struct reader_state reader_state(struct reader *reader);
