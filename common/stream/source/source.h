/* A source delivers rows of samples from one place: a file, a pipe or, in time, a device. This is
 * all that input/ knows of one, and what each type of source implements. source_table.h lists them.
 *
 * No function waits. The caller polls `descriptor`, calls `receive` when that is ready, and then
 * tries again whichever step lacked data. The steps are, in order:
 *
 *   open, read_layout until there is a layout, select, read_rows or map_rows, close
 *
 * A row's time or index travels as one more column, after the selected channels. A type whose
 * samples come with time stamps says so with `stamped` in its layout. */
#pragma once

#include <stdint.h>

#include "math/samples.h"
#include "stream/describe/census.h"
#include "stream/describe/layout.h"
#include "stream/describe/spec.h"
#include "stream/source/file_mapping.h"

#define SOURCE_WARNINGS 4

/* What any source shows of itself. It is the first member of the type's own struct, and only the
 * type writes it. */
struct source {
    const struct source_type *type;
    const char *name; /* for messages; it outlives the source */
    bool is_file;     /* its data is always there, and reading it takes none from other readers */
    bool reopens;     /* the end of one writer is not the end of the stream */
    bool ended;       /* no more data will be received, unless it reconnects */

    /* NULL until `read_layout` has found it. A new writer may change its `full_scale`. */
    const struct source_layout *layout;
    const char *format_name; /* known with the layout */
    bool is_markers;         /* likewise: its rows are made from markers, so it has no length */
    bool may_start_mid_row;  /* likewise: nothing in its data marks where a row begins */

    /* If it has a text: see base/incidents.h. Whoever takes it empties the text. */
    struct error notice;
    /* Warnings that stay for the rest of the run. Only the functions below touch them. */
    struct error warnings[SOURCE_WARNINGS];
    size_t warning_count;
};

/* The columns that a source is to deliver. */
struct source_selection {
    const size_t *picks;            /* a channel for each column; must outlive the source */
    size_t count;                   /* of picks, with the clock's */
    bool has_clock;                 /* the last pick is each row's time or index */
    const struct selector *classes; /* the annotations that mean class 1 and 2, or NULL */
    struct label_census *census;    /* is told of every annotation, unless it is NULL */
    /* The stream of labels, if the last column before the clock is its channel; else NULL. */
    const struct stream_spec *labels;
};

/* How far a source has got. The amounts are in the type's own unit, such as bytes. */
struct source_progress {
    uint64_t received;    /* so far */
    uint64_t consumed;    /* of that, what has been turned into rows */
    uint64_t total;       /* that there is to receive, or 0 if that is not known */
    bool has_names;       /* the present writer has sent a header that names its channels */
    uint64_t new_writers; /* after the first, that data has come from */
    uint64_t bad_rows;    /* that a live run has skipped */
    const char *absence;  /* why it cannot be opened at present, in static text; or NULL */
    bool took_stdin;      /* data of a piped stdin is gone, so no later run can read it */
};

/* When a source of events is to give the rows that it is asked for. */
enum request_pace {
    ROWS_NOT_DUE, /* the node's other sources have yet to give theirs */
    ROWS_DUE,     /* they have */
    ROWS_BY_CLOCK /* the node has no other, so the rows are due when their time has come */
};

/* The rows that a source of events, such as markers, is to make next. */
struct source_request {
    double time; /* of the first, in seconds; NaN if the run's rows have no times */
    double rate; /* Hz */
    enum request_pace pace;
    double patience; /* seconds for which the rows may wait for a late event */
};

struct source_type {
    /* Whether a stream is of this type. */
    bool (*accepts)(const struct stream_spec *spec);
    /* Whether two streams of this type lead to the same data. */
    bool (*is_same)(const struct stream_spec *a, const struct stream_spec *b);

    /* Sets `source` only on success. The arena and the spec must outlive the source, and the spec
     * may gain keys until the first `read_layout`. In a `live` run, a source may outlast its
     * writers. */
    enum status (*open)(struct arena *arena, const struct stream_spec *spec, bool live,
                        struct source **source, struct error *error);
    void (*close)(struct source *source);

    /* The descriptor to poll for more data, or -1 if the source will take none now. It may read
     * ahead although no data is `needed`. */
    int (*descriptor)(const struct source *source, bool needed);
    /* Takes in what has arrived, once the descriptor is ready. A failure ends the source. */
    enum status (*receive)(struct source *source, struct error *error);
    /* For a source that `reopens` and has `ended`: drops any half row, and awaits a new writer. */
    enum status (*reconnect)(struct source *source, struct error *error);

    /* Sets the source's `layout`, unless more data must come first. */
    enum status (*read_layout)(struct source *source, struct error *error);
    /* Optional, for markers, which have no rate of their own. Before `select`, it gives that of the
     * node's input in Hz, or else run.rate, or else 0. */
    void (*suggest_rate)(struct source *source, double rate);
    /* Fixes the columns and so the layout's rate. `precision` gets the least that holds them. */
    enum status (*select)(struct source *source, struct source_selection selection,
                          enum precision *precision, struct error *error);
    /* Only for a source of events, which has no clock or rate of its own and never ends. Says what
     * the next `read_rows` is to give. */
    void (*request)(struct source *source, struct source_request request);
    /* Fills rows of `to` from `*filled` on, as far as the data allows. The rows before a fault are
     * kept. A missing value is NaN or infinity. `to` has at least the precision of `select`. */
    enum status (*read_rows)(struct source *source, struct samples to, size_t *filled,
                             struct error *error);
    /* Optional. Takes the next `rows` rows without copying them: read-only, and with all channels
     * of the layout. Returns none, and takes none, unless they are all stored in `precision`. */
    struct samples (*map_rows)(struct source *source, size_t rows, enum precision precision,
                               struct file_mapping **mapping);

    struct source_progress (*progress)(const struct source *source);
};

/* Reads the header of a source that `is_file`, which takes no waiting, until it has its layout. */
enum status source_await_layout(struct source *source, struct error *error);

/* Keeps a warning until it is taken, unless its text is empty or there is no room. */
void source_warn(struct source *source, const struct error *warning);
/* Gives the oldest warning, and returns whether there was one. */
bool source_take_warning(struct source *source, struct error *warning);
/* Gives `to` the warnings that nobody has taken from `from`, before any of its own. */
void source_pass_warnings(struct source *from, struct source *to);
