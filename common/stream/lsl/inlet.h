/* Receives the LSL stream of one name, from one outlet after another, as a series of events. liblsl
 * offers nothing to poll, so an inlet has a thread. Only `lsl_inlet_stop` waits, and only for that
 * thread's present call, of some 20 ms. */
#pragma once

#include <stdbool.h>

#include "base/arena.h"
#include "base/buffer.h"

struct lsl_inlet;

enum lsl_event_kind {
    LSL_OPENED, /* its data is a struct lsl_description, and then each channel's label */
    LSL_SAMPLE, /* its data is a double for each channel, or a text for each */
    LSL_LOST    /* the outlet has gone, and the next event is that of another opening */
};

/* Texts in an event's data follow one another, and each ends with a NUL. */
struct lsl_event {
    enum lsl_event_kind kind;
    double time; /* seconds on this host's wall clock */
    const void *data;
};

struct lsl_description {
    size_t width;        /* channels, at least one */
    size_t sample_bytes; /* in which a value travels; 0 if the values are texts */
    double rate;         /* Hz; 0 for an irregular stream */
};

struct lsl_inlet_state {
    bool has_looked;      /* the stream has been opened, or searched for long enough to be absent */
    uint64_t received;    /* samples so far */
    const char *absence;  /* why no outlet is being read, in static text; or NULL */
    bool is_ambiguous;    /* that is because several have the name */
    struct error trouble; /* if it has a text: a notice for as long as it lasts */
};

/* How messages speak of the stream of this name. */
const char *lsl_title(struct arena *arena, const char *name);

/* The name must outlive the inlet. Fails if liblsl cannot be loaded. */
enum status lsl_inlet_start(const char *name, struct lsl_inlet **inlet, struct error *error);
void lsl_inlet_stop(struct lsl_inlet *inlet);

/* Can be read when there are new events, and in any case some 50 times a second. */
int lsl_inlet_descriptor(const struct lsl_inlet *inlet);
/* Gives the present state, and makes the descriptor wait for what comes next. Returns true ten
 * times a second, which is when the notice of a lasting trouble should be given again. */
bool lsl_inlet_poll(struct lsl_inlet *inlet, struct lsl_inlet_state *state);
/* Takes the next event, and returns whether there was one. Its data is valid until the next call.
 */
bool lsl_inlet_next(struct lsl_inlet *inlet, struct lsl_event *event);
