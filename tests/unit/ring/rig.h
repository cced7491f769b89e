/* One node's lowest ring parts on a host that only records, for testing the other parts alone. */
#pragma once

#include <stdio.h>

#include "../check.h"
#include "base/log.h"
#include "config/load.h"
#include "ring/core/transport.h"
#include "ring/data/filter.h"
#include "wire/frame.h"

#define RUN_ID (AUTOMATIC_RUN_LIMIT + 7)
#define MAX_SENT 64
#define ROWS 8 /* of a batch, which has one channel */

struct sent {
    size_t peer;
    struct message message;
};

struct rig {
    struct config config;
    struct arena scratch, run_arena;
    struct environment env;
    struct topology topology;
    struct run run;
    struct cursor cursor;
    struct transport transport;
    struct input input;
    struct patterns patterns;
    struct filter filter;

    /* What the host gives. */
    struct input_shape shape;
    struct batch batch;
    struct held held;
    struct closing closing;

    /* What the host was given: frames and datagrams, and for a poll its reports. */
    struct sent sent[MAX_SENT];
    size_t sent_count, reports_up, reports_down, rows_emitted;
    bool poll_ended;
};

static struct rig rig;

static inline void rig_send(void *context, size_t peer, struct span frame)
{
    (void)context;
    struct error error;
    assert_true(rig.sent_count < MAX_SENT);
    struct sent *sent = &rig.sent[rig.sent_count++];
    sent->peer = peer;
    assert_int_equal(frame_decode(&arena, frame, rig.config.node_count, &sent->message, &error),
                     STATUS_OK);
}

static inline void rig_hang_up(void *context, size_t peer)
{
    (void)context, (void)peer;
}

static inline enum status rig_load_terms(void *context, struct arena *room, struct terms *terms,
                                         struct error *error)
{
    (void)context, (void)room, (void)terms, (void)error;
    return STATUS_OK;
}

static inline const struct checkpoint *rig_restore(void *context, const struct checkpoint *present,
                                                   bool is_retry)
{
    (void)is_retry;
    (void)context, (void)present;
    return NULL;
}

static inline enum status rig_open(void *context, const struct settings *settings,
                                   enum opening opening, struct error *error)
{
    (void)context, (void)settings, (void)opening, (void)error;
    return STATUS_OK;
}

static inline void rig_close(void *context, struct closing *closing)
{
    (void)context;
    *closing = rig.closing;
}

static inline const struct input_shape *rig_shape(void *context)
{
    (void)context;
    return &rig.shape;
}

static inline const struct batch *rig_batch(void *context, uint64_t index, bool overdue)
{
    (void)context, (void)overdue;
    rig.batch.index = index;
    return index >= rig.held.first && index < rig.held.end ? &rig.batch : NULL;
}

static inline struct held rig_held(void *context)
{
    (void)context;
    return rig.held;
}

static inline void rig_emit(void *context, const struct output_block *block)
{
    (void)context;
    rig.rows_emitted += block->rows.rows;
}

static inline void rig_describe(void *context, struct report *report)
{
    (void)context, (void)report;
}

static inline void rig_answer(void *context, uint64_t id, const struct report *report)
{
    (void)context, (void)id;
    rig.poll_ended = !report;
    rig.reports_up += report && report->state != NODE_DOWN;
    rig.reports_down += report && report->state == NODE_DOWN;
}

static inline void rig_free(void)
{
    input_free(&rig.input);
    transport_free(&rig.transport);
    cursor_free(&rig.cursor);
    arena_free(&rig.scratch);
    arena_free(&rig.run_arena);
    config_free(&rig.config);
    memset(&rig, 0, sizeof rig);
}

static inline void rig_load_config(const char *keys)
{
    struct buffer text = {0};
    struct error error;
    buffer_printf(&text, "problem: {kind: pca}\n%s\nnodes:\n", keys);
    for (int node = 0; node < 4; node++)
        buffer_printf(&text, "- {name: n%d, input: {path: y}}\n", node);
    if (config_parse(&rig.config, "rig", buffer_span(&text), &error) != STATUS_OK)
        fail_msg("%s", error.text);
    buffer_free(&text);
}

/* Node `self` of four, n0 to n3, in a run of PCA that is before its first epoch. `keys` is the YAML
 * of the other sections. Its input is 1, 2, ... ROWS in every batch. */
static inline void rig_create(size_t self, const char *keys)
{
    static const char *names[] = {"channel"};
    static double samples[ROWS] = {1, 2, 3, 4, 5, 6, 7, 8};
    struct error error;
    log_setup("rig", LOG_LEVEL_NONE);
    rig_free();
    rig_load_config(keys);
    struct ring_host host = {.send = rig_send,
                             .send_datagram = rig_send,
                             .hang_up = rig_hang_up,
                             .load_terms = rig_load_terms,
                             .restore = rig_restore,
                             .open = rig_open,
                             .close = rig_close,
                             .shape = rig_shape,
                             .batch = rig_batch,
                             .held = rig_held,
                             .emit = rig_emit,
                             .describe = rig_describe,
                             .answer = rig_answer};
    rig.env = (struct environment){&rig.config, self, host, &rig.scratch, &rig.run_arena};
    rig.topology = topology_create(&arena, &rig.config);
    rig.run.env = &rig.env;
    rig.cursor = (struct cursor){.env = &rig.env, .run = &rig.run, .topology = &rig.topology};
    rig.transport = (struct transport){&rig.env, &rig.run, &rig.cursor, &rig.topology, {0}, 0};
    rig.input = (struct input){.env = &rig.env, .run = &rig.run, .cursor = &rig.cursor};
    rig.shape.channels[ROLE_INPUT] = 1;
    rig.shape.names[ROLE_INPUT] = names;
    rig.batch.rows = ROWS;
    rig.batch.streams[ROLE_INPUT] = samples_of(matrix_over(samples, ROWS, 1));
    cursor_init(&rig.cursor, &arena);
    run_reset(&rig.run, RUN_ID);
    cursor_reset(&rig.cursor);
    assert_int_equal(run_open_streams(&rig.run, OPENING_ASKED, &error), STATUS_OK);
    assert_int_equal(input_take_shape(&rig.input, &error), STATUS_OK);
    run_settle(&rig.run, (struct sizes){.outputs = 1},
               (struct timing){.rate = rig.config.settings.rate}, (struct budget_plan){0});
    rig.patterns = (struct patterns){.env = &rig.env, .run = &rig.run};
    rig.filter = (struct filter){
        .env = &rig.env, .run = &rig.run, .input = &rig.input, .patterns = &rig.patterns};
    filter_reset(&rig.filter);
}

static inline void rig_start_filter(bool under_way)
{
    const struct checkpoint *resumed;
    assert_int_equal(filter_start(&rig.filter, under_way, &resumed, &(struct error){0}), STATUS_OK);
}

/* Moves the cursor to a step, as an order with this history would, and begins an epoch if need be.
 */
static inline void rig_step(struct step step, struct history history)
{
    if (rig.cursor.phase == PHASE_REGROUPING)
        cursor_begin_epoch(&rig.cursor, 0);
    struct order order = {.stamp = rig.cursor.stamp, .step = step, .token = rig.cursor.token};
    order.stamp.step++;
    order.token.sizes.outputs = 1;
    order.token.history = history;
    cursor_advance(&rig.cursor, &order);
}

static inline struct step learning(size_t root, uint64_t batch)
{
    return (struct step){.tasks = TASK_LEARN, .root = root, .batch = batch, .rows = ROWS};
}

/* Checks that messages of this type, and no others, went to the peers whose digits are given, in
 * that order, since the last check. */
static inline void assert_sent(enum message_type type, const char *peers)
{
    char found[MAX_SENT + 1] = {0};
    for (size_t i = 0; i < rig.sent_count; i++)
        found[i] = (char)(rig.sent[i].message.type == type ? '0' + rig.sent[i].peer : '?');
    assert_string_equal(found, peers);
    rig.sent_count = 0;
}

#define LINE "links: [[n0, n1], [n1, n2], [n2, n3]]\n"
#define RECORDED "run: {batch: 8}\n"
/* A batch lasts 1 s, and a tick 0.25 s. */
#define LIVE "run: {batch: 8, rate: 8, live: true, timeout: 4}\n"
#define OUTPUT "output: {node: n3, path: out}\n"
