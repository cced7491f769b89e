/* The inside of a ring, shared by the files of this folder:
 *
 *     ring.c      events in, messages out, and the beginning and end of a run
 *     group.c     finding out who is there, and opening an epoch with them
 *     roll.c      an epoch's first step: shapes, and where to go on from
 *     rewind.c    making up for an update that some node lacks
 *     follow.c    what every node does in a step: take the order, gather, answer
 *     presence.c  whether a node's batch, and its memory, take part in a step
 *     gaps.c      rows that lack a value on some node
 *     offer.c     what a node shows the others of its samples and its filter
 *     lead.c      what a step's root does with all that was gathered
 *     update.c    how a solution becomes the next order
 *     trace.c     the lines of a trace, while someone wants one
 *     survey.c    reports, and asking every node for one
 *     liveness.c  noticing that a peer has gone quiet */
#pragma once

#include "problem/memory/memory.h"
#include "ring/core/schedule.h"
#include "ring/data/filter.h"
#include "ring/ring.h"

#define TICKS_IN_TIMEOUT ((uint64_t)16)
#define MAX_RUN_WARNINGS 8
#define MAX_SURVEYS 32

/* The number of the run that `run.autostart` begins. Any that dasfctl starts is later. */
#define AUTOMATIC_RUN 1

struct peer {
    struct stamp stamp;   /* of the latest gather that it sent */
    struct buffer gather; /* that frame, until it is used: it may come before its order */
    uint64_t quiet;       /* ticks for which it was watched, without a sign of life */
    bool suspect;         /* it failed to answer, and has not been heard since */
};

enum phase {
    PHASE_CALLING, /* between two epochs */
    PHASE_GATHERING,
    PHASE_ANSWERED, /* the next order is awaited */
    PHASE_SOLVING
};

/* What one node knows of a neighbour's part in a call. */
struct reply {
    bool heard;    /* it answered */
    bool called;   /* it called too */
    unsigned lost; /* connections to or from it that broke meanwhile */
};

struct group {
    struct arena arena; /* all that lasts until the next call */
    uint64_t number;    /* of the latest call */
    uint64_t ticks;     /* since then */
    struct reply *replies;
    struct neighbours *heard; /* by each node whose links have come */
    bool *told;
    size_t next_probe; /* among the file's neighbours */
};

struct run {
    uint64_t id;
    enum run_state state;
    struct error outcome;
    struct arena arena; /* all that lasts as long as the run */
    struct settings settings;
    const char *warnings[MAX_RUN_WARNINGS];
    size_t warning_count;
    uint64_t ticks;
    uint64_t origin, nonce; /* see struct standing; and the origin if this node sets one */

    bool open, has_shape;
    bool begun;    /* the host has had the timing */
    bool had_gaps; /* in its own streams */
    struct input_shape shape;
    struct terms terms;
    struct matrix *gammas; /* of each node whose shares lack it */
    size_t *rows;          /* of each node's block */
    struct filter filters[SIDES];
    uint64_t block_is_of, block_was_of; /* the iterations of their latest two updates */
    uint64_t undone;                    /* the latest iteration that it took back */
    struct memory memory;
    struct timing timing;

    uint64_t gaps_batch; /* that the ring's `gaps` are of */
    size_t gaps_known;

    uint64_t history; /* the hash of what `recall` holds */

    enum phase phase;
    struct schedule schedule;
    struct stamp stamp;
    struct step step;
    struct token token;
    uint64_t furthest; /* batch that a step has reached */
    bool updated;      /* this step's order ended an iteration */
    bool unrolled;     /* it had no shape to give in this epoch's roll */
    bool updating;     /* the job's result is to go out with a coming order */
    bool overtaken;    /* another node is known to be at a later step */
    size_t parent, child_count;
    uint64_t introduced_in; /* the epoch in which a trace last had its channels' names */

    struct error lost_place; /* if it has any text */
    uint64_t batch_ticks;    /* since this batch was first asked for */
    uint64_t may_call_again; /* the tick from which, on finding itself left out */
    uint64_t job_ticks;
    uint64_t late, streak; /* batches that it was left out of; and has had in a row since */
    uint64_t judged;       /* batches up to here count in those two */

    uint64_t samples;                 /* of this node's input that were used */
    uint64_t next_sample;             /* of the output */
    uint64_t unsolved, searching;     /* turns; the second before any filter was feasible */
    struct error trouble;             /* the cause, on the latest unsolved turn */
    double stationarity, zero_weight; /* at this node's last turn */
};

/* A question that passed through this node. */
struct poll {
    uint64_t id;
    size_t asker; /* where answers go: a peer, or this node */
    /* Only for a survey of this node's own, until it is complete: */
    bool *answered;
    size_t missing;
    uint64_t ticks;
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
    struct buffer gaps; /* a mark for each row of one batch */
    struct projection projection;
    double tick_period;

    struct run run;
    struct group group;
    struct error join_failure; /* why it is not in the run that the others have, if it has a text */
    struct job job;
    bool job_is_out;
    uint64_t job_batch;
    struct gather job_gather; /* its lists are in the job's arena, and the rest is the latest */

    struct poll surveys[MAX_SURVEYS];
    size_t next_poll;
};

/* What a node has once its children have answered. */
struct gathered {
    struct arena *arena;
    struct training_data batch; /* this step's rows; none if it is left out, or there are too few */
    struct gather *branches;    /* one for each child */
    struct gather all;          /* merged, without the views */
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
/* Enters a later run that a peer has. If that fails, only this node stays out. */
bool ring_join(struct ring *ring, const struct start *start);

/* group.c */
/* Calls for a new epoch, later than `after`. */
PRINTF_LIKE(3, 4) void group_call(struct ring *ring, uint64_t after, const char *why, ...);
void group_receive_call(struct ring *ring, size_t peer, const struct join *join);
void group_receive_here(struct ring *ring, size_t peer, const struct join *here);
void group_receive_links(struct ring *ring, size_t peer, const struct links *links);
void group_peer_lost(struct ring *ring, size_t peer, const char *reason);
void group_tick(struct ring *ring);

/* roll.c */
void sync_begin(struct ring *ring, uint64_t epoch);
/* Returns whether the run goes on. */
bool sync_take_shape(struct ring *ring);
void sync_answer(struct ring *ring, struct arena *arena, struct gather *own);
/* Fills in the order that follows the roll. */
enum status sync_lead(struct ring *ring, const struct gather *all, struct order *order,
                      struct error *error);
void sync_follow(struct ring *ring, const struct order *order);
void sync_tick(struct ring *ring);

/* rewind.c */
/* After taking the token of an order that updated the filters. */
void rewind_note_update(struct run *run);
/* At a roll's root: takes back an iteration that reached only some nodes, or starts the batch again
 * for a node that has lost its block. */
void rewind_token(struct token *token, uint64_t oldest_block);
/* From a roll's order: undoes an update that the token no longer counts. */
void rewind_follow(struct run *run, const struct token *token);

/* follow.c */
void follow_begin(struct ring *ring, struct step step);
void follow_order(struct ring *ring, const struct order *order);
void follow_receive_order(struct ring *ring, size_t peer, const struct order *order);
/* Answers this step if all that it needs is there, and returns whether it did. */
bool follow_gather(struct ring *ring);
bool follow_has_gather(const struct ring *ring, size_t peer);

/* presence.c */
/* Whether the step must wait. If not, `batch` is this node's, or NULL if it is left out. */
bool presence_waits(struct ring *ring, const struct batch **batch);
void presence_answer(struct ring *ring, const struct batch *batch, struct gather *own);
/* Takes the latest batch of the history into this node's memory, if that makes the two the same. */
void presence_remember(struct ring *ring, struct history history, struct labels labels);
/* Whether what this node would learn from is in step with the others. */
bool presence_can_learn(const struct ring *ring);
void presence_tick(struct ring *ring);

/* gaps.c */
struct labels gaps_own(const struct ring *ring, struct arena *arena, const struct batch *batch);
struct labels gaps_join(struct arena *arena, const struct gather *parts, size_t count, size_t rows);
/* At a root: those that the nodes do not know of yet; or the labels, with 0 for each gap. */
struct labels gaps_new(struct ring *ring, const struct gather *all);
struct labels gaps_unlabel(struct arena *arena, const struct gather *all);
/* From an order. `batch` is the present one, or NULL. */
void gaps_take(struct ring *ring, struct labels gaps, const struct batch *batch);
/* Takes the known gaps out of the sketches, unless that has been done since they got the batch. */
void gaps_forget(struct ring *ring, const struct batch *batch);
void gaps_remembered_anew(struct ring *ring);
void gaps_new_epoch(struct ring *ring);
/* These three are about the present batch. */
bool gaps_are_known(const struct ring *ring);
bool gaps_leave_enough(const struct ring *ring);
struct samples gaps_leave_out(const struct ring *ring, struct arena *arena, struct samples rows);
/* Makes NaN the rows whose output is not known. */
void gaps_show(struct arena *arena, struct labels gaps, struct matrix output);

/* offer.c */
/* The streams that the run uses: the first `rows` of each, or none if the batch falls short. */
struct training_data offer_rows(struct ring *ring, const struct batch *batch, size_t rows);
/* Tells the host through which lens to look at the batches that it reads from now on. */
void offer_aim(struct ring *ring);
/* Whether this step's output is the sum of the first views' signals. */
bool offer_compressed_hold_output(const struct ring *ring);
/* It is empty if this node is left out. */
struct training_data offer_training(const struct ring *ring, struct arena *arena,
                                    struct training_data batch);
struct node_data offer_data(const struct ring *ring, struct training_data training, enum side side);
/* X_k for the output. It is zero while the others are learning to do without this node. */
struct matrix offer_block(const struct ring *ring, struct arena *arena);
/* Adds this node's signals to those of its children, for its parent. */
void offer_signals(struct ring *ring, const struct gathered *gathered, struct gather *answer);

/* lead.c */
/* The order that follows this step, without any update. */
struct order lead_next_order(struct ring *ring, const struct gather *all, bool learned);
enum status lead_step(struct ring *ring, const struct gathered *gathered, struct error *error);
/* While a job is out: orders a step without learning if the output is due. Returns whether. */
bool lead_meanwhile(struct ring *ring);

/* update.c */
enum status update_begin(struct ring *ring, const struct gathered *gathered,
                         struct training_data training, struct error *error);
void update_finish(struct ring *ring);

/* trace.c */
void trace_answer(struct ring *ring, struct arena *arena, struct gather *own);
/* Tells the next step who wants a trace. */
void trace_pass_on(const struct gather *all, struct token *token);
/* A node that is down shows as zeros. */
void trace_send(struct ring *ring, const struct gather *all);

/* survey.c */
void poll_receive_ask(struct ring *ring, size_t from, const struct status_request *status_request);
void poll_receive_report(struct ring *ring, const struct report *report);
void poll_peer_lost(struct ring *ring, size_t peer, const struct error *reason);
void poll_tick(struct ring *ring);
bool poll_pending(const struct ring *ring);

/* liveness.c */
/* A new step counts as a sign of life from all that it watches. */
void liveness_reset(struct ring *ring);
void liveness_tick(struct ring *ring);
void liveness_receive(struct ring *ring, const struct ping *ping);
