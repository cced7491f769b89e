/* The inside of a ring, shared by the files of this folder:
 *
 *     ring.c      events in, messages out, and the beginning and end of a run
 *     follow.c    what every node does in a step: take the order, gather, answer
 *     offer.c     what a node shows the others of its samples and its filter
 *     lead.c      what a step's root does with all that was gathered
 *     update.c    how a solution becomes the next order
 *     survey.c    reports, and asking every node for one
 *     liveness.c  noticing that a peer has gone quiet */
#pragma once

#include "problem/recall.h"
#include "ring/filter.h"
#include "ring/plan.h"
#include "ring/ring.h"
#include "ring/topology.h"

#define TICKS_IN_TIMEOUT 16
#define MAX_RUN_WARNINGS 8
#define MAX_SURVEYS 32

struct peer {
    struct stamp stamp;   /* of the latest gather that it sent */
    struct buffer gather; /* that frame, until it is used: it may come before its order */
    unsigned quiet;       /* ticks for which it was waited on, without a sign of life */
    bool strayed;         /* it answers pings, but is not in this run */
};

enum phase {
    PHASE_GATHERING,
    PHASE_ANSWERED, /* the next order is awaited */
    PHASE_SOLVING
};

struct run {
    uint64_t id;
    enum run_state state;
    struct error outcome;
    struct arena arena; /* all that lasts as long as the run */
    struct settings settings;
    const char *warnings[MAX_RUN_WARNINGS];
    size_t warning_count;

    bool open, has_shape;
    struct input_shape shape;
    struct terms terms;
    struct matrix *gammas; /* of each node whose shares lack it */
    struct filter filters[SIDES];
    struct plan plan;
    struct recall recall;

    enum phase phase;
    struct stamp stamp;
    struct step step;
    struct token token;
    bool updated; /* this step's order ended an iteration */
    size_t parent, child_count;

    uint64_t samples;                 /* of this node's input that were used */
    uint64_t next_sample;             /* of the output */
    uint64_t unsolved, searching;     /* turns; the second before any filter was feasible */
    struct error trouble;             /* the cause, on the latest unsolved turn */
    double stationarity, zero_weight; /* at this node's last turn */
};

/* A question that passed through this node. */
struct survey {
    uint64_t id;
    size_t asker; /* where answers go: a peer, or this node */
    /* Only for a survey of this node's own, until it is complete: */
    bool *answered;
    size_t missing;
    unsigned ticks_left;
};

struct ring {
    const struct config *config;
    size_t self;
    struct ring_host host;
    struct topology topology;
    struct arena arena;   /* all that lasts as long as the ring */
    struct arena scratch; /* all that lasts for one event */
    struct buffer frame;  /* the latest that was encoded */
    struct peer *peers;
    size_t *children; /* in the tree of this step */
    size_t *tracers;  /* these two hold the token's lists */
    struct buffer multipliers;
    double tick_period;

    struct run run;
    struct job job;
    bool job_is_out;
    struct gather job_gather; /* of the step that the job belongs to; in the job's arena */

    struct survey surveys[MAX_SURVEYS];
    size_t next_survey;
};

/* ring.c */
const char *ring_name(const struct ring *ring, size_t node);
void ring_send(struct ring *ring, size_t peer, const struct message *message);
/* Passes a message on towards every node. `from` is a peer, or this node. */
void ring_flood(struct ring *ring, size_t from, const struct message *message);
/* Takes a fused or trace message one hop nearer, or delivers it here. */
void ring_route(struct ring *ring, const struct message *message);
void ring_end(struct ring *ring, enum run_state state, struct outcome outcome);
/* Fails the run, from within an event. */
void ring_abort(struct ring *ring, const struct error *error);

/* follow.c */
void follow_begin(struct ring *ring, struct step step);
void follow_order(struct ring *ring, const struct order *order);
void follow_receive_order(struct ring *ring, size_t peer, const struct order *order);
/* Answers this step if all that it needs is there, and returns whether it did. */
bool follow_gather(struct ring *ring);
bool follow_has_gather(const struct ring *ring, size_t peer);

/* What a node has once its children have answered. */
struct gathered {
    struct arena *arena;
    struct lesson batch;     /* this step's rows; none if there are too few */
    struct gather *branches; /* one for each child */
    struct gather all;       /* merged, without the views */
};

/* offer.c */
/* The streams that the run uses: the first `rows` of each, or none if the batch falls short. */
struct lesson offer_rows(const struct ring *ring, const struct batch *batch, size_t rows);
/* Whether this step's output is the sum of the first views' signals. */
bool offer_views_hold_output(const struct ring *ring);
/* Takes the batch into the memory first, if it is new. */
struct lesson offer_lesson(struct ring *ring, struct lesson batch);
struct holding offer_holding(const struct ring *ring, struct lesson lesson, enum side side);
/* Adds this node's signals to those of its children, for its parent. */
void offer_signals(struct ring *ring, const struct gathered *gathered, struct gather *answer);

/* lead.c */
/* The order that follows this step, without any update. */
struct order lead_next_order(struct ring *ring, const struct gather *all);
enum status lead_step(struct ring *ring, const struct gathered *gathered, struct error *error);

/* update.c */
enum status update_begin(struct ring *ring, const struct gathered *gathered, struct error *error);
void update_finish(struct ring *ring);

/* survey.c */
void survey_receive_ask(struct ring *ring, size_t from, const struct ask *ask);
void survey_receive_report(struct ring *ring, const struct report *report);
void survey_peer_lost(struct ring *ring, size_t peer, const struct error *reason);
void survey_tick(struct ring *ring);
bool survey_pending(const struct ring *ring);

/* liveness.c */
void liveness_tick(struct ring *ring);
void liveness_receive(struct ring *ring, const struct ping *ping);
/* A peer that this node is waiting on and has not heard for a whole timeout, or NO_NODE. */
size_t liveness_mute_peer(const struct ring *ring);
