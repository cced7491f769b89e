/* Decides what a jump in a live source's clock was: a real gap, a step of the clock, or something
 * after which the rows' place cannot be known. */
#pragma once

#include <stddef.h>

#include "stream/describe/spec.h"
#include "stream/dsp/pace.h"

/* Seconds. A clock that is off by more than this is not merely late or early. */
#define FAR_OFF 60

/* A reading is a value of the clock column: an index, or a time in seconds. */
struct clock_facts {
    enum clock_kind kind;
    double rate;      /* Hz */
    double period;    /* at which an index wraps, or 0 while that is not known */
    double tolerance; /* seconds by which a reading may be off without that being a jump */
    double patience;  /* seconds by which a node may be behind the others and still take part */
    size_t edge_rows; /* over which the earliest time shows where the times' line lies */
    double step;      /* by which an index grows for each sample */
};

/* What a reading grows by in one sample, and how many seconds a difference of readings is. */
double clock_tick(const struct clock_facts *facts);
double clock_seconds(const struct clock_facts *facts, double readings);

/* Whether a reading is one that an index shows when it starts or has just wrapped. */
bool clock_is_first_count(const struct clock_facts *facts, double reading);

/* The rows from a jump on, for as long as they agree with each other. */
struct clock_jump {
    double rows;    /* so far; 0 if there is no jump */
    double first;   /* reading */
    double latest;  /* reading, with any wraps since the first undone */
    double edge;    /* what the first reading would be on the line of the earliest times */
    double began;   /* when the first row arrived */
    double silence; /* seconds in which no row had come before it */
    struct pace pace;

    /* What came before. Readings here are on the run's clock. */
    double before;      /* the reading of the last row that had a place; NaN if none has had */
    double next_edge;   /* where the first row would lie if no sample was lost; NaN if one may be */
    double offset;      /* that was being taken off the readings */
    double absence;     /* seconds since that row arrived */
    bool after_loss;    /* an earlier jump since then was refused */
    bool is_measurable; /* the rows up to then came in real time, with `least_delay` */
    double least_delay;
};

enum ruling {
    RULING_WAIT,  /* more rows must come first */
    RULING_PLACE, /* the rows belong where their readings less `offset` say */
    RULING_REFUSE /* nothing explains the rows so far */
};

struct verdict {
    enum ruling ruling;
    double offset;
    double period; /* of an index, which the jump may have shown */
};

/* `cut_short` says that no more rows will be added to the jump. */
struct verdict clock_jump_judge(const struct clock_facts *facts, const struct clock_jump *jump,
                                bool cut_short);
/* For a source that has no past in the run to go by. `ring` is the pace of the other nodes. */
struct verdict clock_jump_judge_by_ring(const struct clock_facts *facts,
                                        const struct clock_jump *jump, const struct pace *ring);
