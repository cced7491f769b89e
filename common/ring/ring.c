/* Owns the ring's parts, hands each event to the part that it concerns, and then takes the protocol
 * as far as it can go. Only this file starts, resets, ends or fails a run. Each part points at the
 * parts below it that it uses, and none calls upward: it returns a status instead. */
#include "ring/ring.h"
#include "base/random.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "base/log.h"
#include "ring/monitor/poll.h"
#include "ring/step/gather.h"

/* The parts come lowest first. */
struct ring {
    struct environment env;
    struct arena arena, run_arena, scratch; /* for the ring's lifetime, a run's, and an event's */

    struct topology topology;
    struct run run;
    struct cursor cursor;
    struct retry retry;
    struct inbox inbox;
    struct transport transport;

    struct retimer retimer;
    struct input input;
    struct patterns patterns;
    struct filter filter;
    struct rollback rollback;
    struct gaps gaps;
    struct node_memory memory;
    struct spares spares;
    struct anchor anchor;
    struct compressor compressor;
    struct delivery delivery;
    struct output output;

    struct membership membership;
    struct heartbeat heartbeat;

    struct turns turns;
    struct bands bands;
    struct health health;
    struct reporter reporter;
    struct tracer tracer;
    struct poller poller;

    struct mode_switch modes;
    struct sync sync;
    struct orders orders;
    struct updater updater;
    struct root root;
    struct gatherer gatherer;

    double tick_period; /* seconds, as the host was last told */
    bool in_event;
};

/* Every part names its pointer to another part as this struct names that part. */
#define USES(part)                                                                                 \
    .part = &ring->part /* NOLINT(bugprone-macro-parentheses): it is a designator                  \
                         */

static void connect_core_and_data(struct ring *ring)
{
    ring->run = (struct run){USES(env)};
    ring->cursor = (struct cursor){USES(env), USES(run), USES(topology)};
    ring->retry = (struct retry){USES(run), USES(cursor)};
    ring->transport = (struct transport){USES(env), USES(run), USES(cursor), USES(topology)};
    ring->retimer = (struct retimer){USES(env), USES(run), USES(cursor)};
    ring->input = (struct input){USES(env), USES(run), USES(cursor), USES(retimer)};
    ring->patterns = (struct patterns){USES(env), USES(run)};
    ring->filter = (struct filter){USES(env), USES(run), USES(input), USES(patterns)};
    ring->rollback = (struct rollback){USES(filter)};
    ring->gaps = (struct gaps){USES(env), USES(run), USES(cursor), USES(filter)};
    ring->memory =
        (struct node_memory){USES(env), USES(run), USES(cursor), USES(input), USES(gaps)};
    ring->spares =
        (struct spares){USES(env), USES(run), USES(cursor), USES(input), USES(gaps), USES(memory)};
    ring->anchor = (struct anchor){USES(env), USES(run), USES(cursor), USES(memory)};
    ring->compressor =
        (struct compressor){USES(env), USES(run), USES(cursor), USES(input), USES(filter)};
    ring->delivery = (struct delivery){USES(env),   USES(run),    USES(cursor),  USES(transport),
                                       USES(input), USES(filter), USES(patterns)};
    ring->output = (struct output){USES(env),  USES(run),    USES(cursor), USES(filter),
                                   USES(gaps), USES(memory), USES(anchor), USES(delivery)};
}

static void connect_membership_and_monitor(struct ring *ring)
{
    ring->membership =
        (struct membership){USES(env), USES(run), USES(cursor), USES(topology), USES(transport)};
    ring->heartbeat =
        (struct heartbeat){USES(env),   USES(run),       USES(cursor),    USES(topology),
                           USES(inbox), USES(transport), USES(membership)};
    ring->health = (struct health){USES(env), USES(run), USES(cursor), USES(input)};
    ring->turns = (struct turns){USES(env)};
    ring->bands = (struct bands){USES(env),     USES(run),      USES(cursor), USES(transport),
                                 USES(retimer), USES(patterns), USES(filter)};
    bands_connect(&ring->bands);
    ring->reporter = (struct reporter){USES(env),    USES(run),      USES(cursor), USES(input),
                                       USES(filter), USES(rollback), USES(memory), USES(retry),
                                       USES(health), USES(turns),    USES(bands)};
    ring->tracer =
        (struct tracer){USES(env), USES(cursor), USES(transport), USES(filter), USES(reporter)};
    ring->poller =
        (struct poller){USES(env), USES(run), USES(topology), USES(transport), USES(reporter)};
}

static void connect_steps(struct ring *ring)
{
    ring->modes = (struct mode_switch){USES(env), USES(run), USES(cursor), USES(transport)};
    ring->sync =
        (struct sync){USES(env),        USES(run),       USES(cursor), USES(topology), USES(input),
                      USES(filter),     USES(rollback),  USES(gaps),   USES(memory),   USES(anchor),
                      USES(membership), USES(heartbeat), USES(modes),  USES(bands)};
    ring->orders = (struct orders){USES(env),       USES(run),    USES(cursor), USES(topology),
                                   USES(transport), USES(input),  USES(filter), USES(rollback),
                                   USES(gaps),      USES(memory), USES(anchor), USES(compressor),
                                   USES(heartbeat), USES(sync),   USES(spares), USES(bands)};
    ring->updater = (struct updater){USES(env),    USES(run),      USES(cursor),     USES(topology),
                                     USES(filter), USES(patterns), USES(compressor), USES(turns),
                                     USES(sync),   USES(orders)};
    ring->root =
        (struct root){USES(env),    USES(run),     USES(cursor), USES(topology), USES(input),
                      USES(gaps),   USES(memory),  USES(output), USES(tracer),   USES(sync),
                      USES(orders), USES(updater), USES(bands)};
    ring->gatherer = (struct gatherer){
        USES(env),  USES(run),     USES(cursor),     USES(inbox),  USES(transport), USES(input),
        USES(gaps), USES(memory),  USES(compressor), USES(output), USES(turns),     USES(tracer),
        USES(sync), USES(updater), USES(root),       USES(spares), USES(health),    USES(bands)};
}

/* A later run replaces this one, or the daemon ends, so no report could show a failure to close. */
static void drop_streams(struct ring *ring)
{
    struct error error;
    if (run_close_streams(&ring->run, &error) != STATUS_OK)
        log_line(LOG_LEVEL_ERROR, "%s", error.text);
}

/* Forgets the present run, and enters run `id`; or with 0, none. */
static void reset(struct ring *ring, uint64_t id)
{
    drop_streams(ring);
    bands_reset(&ring->bands);
    run_reset(&ring->run, id);
    cursor_reset(&ring->cursor);
    retimer_reset(&ring->retimer);
    input_reset(&ring->input);
    patterns_reset(&ring->patterns);
    filter_reset(&ring->filter);
    rollback_reset(&ring->rollback);
    gaps_reset(&ring->gaps);
    node_memory_reset(&ring->memory);
    spares_reset(&ring->spares);
    anchor_reset(&ring->anchor);
    transport_take_charge(&ring->transport);
    compressor_reset(&ring->compressor);
    delivery_reset(&ring->delivery);
    membership_reset(&ring->membership);
    heartbeat_reset(&ring->heartbeat);
    health_reset(&ring->health);
    turns_reset(&ring->turns);
    tracer_reset(&ring->tracer);
    sync_reset(&ring->sync);
}

struct ring *ring_create(const struct config *config, size_t self, struct ring_host host)
{
    struct ring *ring = allocate(1, sizeof *ring);
    assert(self < config->node_count);
    ring->env = (struct environment){config, self, host, &ring->scratch, &ring->run_arena};
    ring->topology = topology_create(&ring->arena, config);
    ring->inbox = inbox_create(&ring->arena, config->node_count);
    connect_core_and_data(ring);
    connect_membership_and_monitor(ring);
    connect_steps(ring);
    cursor_init(&ring->cursor, &ring->arena);
    reset(ring, 0);
    return ring;
}

void ring_destroy(struct ring *ring)
{
    drop_streams(ring);
    updater_free(&ring->updater);
    poller_free(&ring->poller);
    membership_free(&ring->membership);
    compressor_free(&ring->compressor);
    spares_free(&ring->spares);
    anchor_free(&ring->anchor);
    gaps_free(&ring->gaps);
    bands_free(&ring->bands);
    input_free(&ring->input);
    retimer_free(&ring->retimer);
    transport_free(&ring->transport);
    inbox_free(&ring->inbox);
    cursor_free(&ring->cursor);
    arena_free(&ring->scratch);
    arena_free(&ring->run_arena);
    arena_free(&ring->arena);
    free(ring);
}

static void end_run(struct ring *ring, enum run_state state, struct outcome outcome)
{
    run_end(&ring->run, state, outcome, ring->cursor.token.progress.iteration);
}

/* Ends the run early on this node, and passes the news on. `from` is a peer, or this node. */
static void receive_end(struct ring *ring, size_t from, const struct end *end)
{
    if (end->run > ring->run.id) /* the end has overtaken the start */
        reset(ring, end->run);
    if (end->run == ring->run.id && end->state == RUN_STOPPED && retry_is_waiting(&ring->retry)) {
        ring->retry.is_armed = false;
        transport_flood(&ring->transport, from,
                        &(struct message){.type = MESSAGE_END, .end = *end});
    }
    if (end->run != ring->run.id || !run_is_running(&ring->run))
        return;
    transport_flood(&ring->transport, from, &(struct message){.type = MESSAGE_END, .end = *end});
    end_run(ring, end->state, end->outcome);
}

/* Fails the run on every node. */
static void abort_run(struct ring *ring, const struct error *error)
{
    receive_end(ring, ring->env.self,
                &(struct end){ring->run.id, RUN_FAILED, {error->status, error->text}});
}

static enum status open_run(struct ring *ring, const struct start *start, enum opening opening,
                            struct error *error)
{
    reset(ring, start->run);
    TRY(run_configure(&ring->run, start->settings, error));
    cursor_make_token(&ring->cursor);
    TRY(run_open_streams(&ring->run, opening, error));
    log_line(LOG_LEVEL_INFO, "a run has started: %s", start->settings);
    return STATUS_OK;
}

/* Every node has just answered dasfctl, so the first epoch has them all without regrouping. The
 * streams open before anything is sent, because that is when the host starts to count bytes. */
static enum status receive_start(struct ring *ring, size_t from, const struct start *start,
                                 struct error *error)
{
    if (start->run <= ring->run.id)
        return STATUS_OK;
    TRY(open_run(ring, start, start->overwrite ? OPENING_OVERWRITE : OPENING_ASKED, error));
    sync_set_origin(&ring->sync, start->run);
    sync_begin(&ring->sync, 0);
    transport_flood(&ring->transport, from,
                    &(struct message){.type = MESSAGE_START, .start = *start});
    return STATUS_OK;
}

/* Enters a run that nobody started here. If that fails, only this node stays out. Its peers keep
 * asking, so the same failure is logged just once. */
static bool enter_unattended(struct ring *ring, const struct start *start)
{
    struct error before = ring->run.join_failure, error;
    if (open_run(ring, start, OPENING_UNATTENDED, &error) == STATUS_OK)
        return true;
    reset(ring, 0);
    run_set_join_failure(&ring->run, &error);
    if (strcmp(before.text, error.text) != 0)
        log_line(LOG_LEVEL_ERROR, "cannot take part in the run: %s", error.text);
    return false;
}

static void start_by_itself(struct ring *ring, uint64_t id, const char *why)
{
    uint64_t attempt = id == ring->run.id ? ring->membership.attempt : 0;
    if (!enter_unattended(ring,
                          &(struct start){.run = id, .settings = ring->env.config->settings.text}))
        return;
    sync_set_fresh_origin(&ring->sync, hash_number(ring->retry.nonce, id));
    membership_regroup(&ring->membership, attempt, "%s", why);
}

/* A join also tells each of the two nodes of a start or an end that it has missed. */
static void receive_join(struct ring *ring, size_t peer, const struct join *join)
{
    const struct run *run = &ring->run;
    if (join->start.run > run->id) {
        if (enter_unattended(ring, &join->start))
            membership_regroup(&ring->membership, join->attempt,
                               "this node is joining the run of node \"%s\"",
                               node_name(&ring->env, peer));
    } else if (run_is_running(run)) {
        membership_receive_join(&ring->membership, peer, join);
    } else if (run->state != RUN_IDLE) {
        struct end end = {run->id, run->state, {run->outcome.status, run->outcome.text}};
        transport_send(&ring->transport, peer, &(struct message){.type = MESSAGE_END, .end = end});
    }
}

static enum status dispatch(struct ring *ring, size_t peer, const struct message *message,
                            struct error *error)
{
    switch (message->type) {
    case MESSAGE_START:
        return receive_start(ring, peer, &message->start, error);
    case MESSAGE_ORDER:
        return order_receive(&ring->orders, peer, &message->order, error);
    case MESSAGE_END:
        receive_end(ring, peer, &message->end);
        break;
    case MESSAGE_FUSED:
        delivery_route(&ring->delivery, &message->fused);
        break;
    case MESSAGE_TRACE:
        tracer_route(&ring->tracer, &message->trace);
        break;
    case MESSAGE_STATUS_REQUEST:
        poller_receive_request(&ring->poller, peer, &message->status_request);
        break;
    case MESSAGE_REPORT:
        poller_receive_report(&ring->poller, &message->report);
        break;
    case MESSAGE_PING:
        heartbeat_receive_ping(&ring->heartbeat, &message->ping);
        break;
    case MESSAGE_JOIN:
        receive_join(ring, peer, &message->join);
        break;
    case MESSAGE_JOIN_ACK:
        membership_receive_ack(&ring->membership, peer, &message->join);
        break;
    case MESSAGE_LINKS:
        membership_receive_links(&ring->membership, peer, &message->links);
        break;
    case MESSAGE_MODE:
        mode_spread(&ring->modes, peer, message->mode_change);
        break;
    default: /* gathers go to the inbox, and the rest are between a daemon and dasfctl */
        break;
    }
    return STATUS_OK;
}

static void begin_epoch_if_agreed(struct ring *ring)
{
    uint64_t epoch;
    if (!membership_take_epoch(&ring->membership, &epoch))
        return;
    updater_abandon(&ring->updater);
    sync_begin(&ring->sync, epoch);
}

/* Takes the run one step further if it can, and says in `moved` whether it did. */
static enum status advance(struct ring *ring, bool *moved, struct error *error)
{
    *moved = false;
    if (cursor_has_task(&ring->cursor, TASK_FINISH)) {
        end_run(ring, RUN_FINISHED, (struct outcome){0});
        return STATUS_OK;
    }
    if (ring->sync.must_reenter) {
        start_by_itself(
            ring, ring->run.id,
            "this node's run began apart from the others', and it starts again with them");
        *moved = true;
        return STATUS_OK;
    }
    TRY(sync_await_shape(&ring->sync, error));
    begin_epoch_if_agreed(ring);
    TRY(gather_if_ready(&ring->gatherer, moved, error));
    if (*moved || !root_is_overtaken(&ring->root))
        return STATUS_OK;
    *moved = true;
    return root_order_during_solve(&ring->root, error);
}

static void begin_event(struct ring *ring)
{
    assert(!ring->in_event); /* an action of the host has called back into the ring */
    ring->in_event = true;
}

/* Every event ends here. `failed` is the error that it met, or NULL. */
static void end_event(struct ring *ring, const struct error *failed)
{
    struct error error;
    if (failed)
        abort_run(ring, failed);
    for (bool moved = true; moved && run_is_running(&ring->run);) {
        arena_reset(&ring->scratch);
        if (advance(ring, &moved, &error) != STATUS_OK)
            abort_run(ring, &error);
    }
    arena_reset(&ring->scratch);
    bool needs_ticks = run_is_running(&ring->run) || poller_is_waiting(&ring->poller) ||
                       retry_is_waiting(&ring->retry);
    double period = needs_ticks ? ring->run.settings.timeout / TICKS_IN_TIMEOUT : 0;
    if (period != ring->tick_period)
        ring->env.host.set_ticks(ring->env.host.context, period);
    ring->tick_period = period;
    ring->in_event = false;
}

void ring_resume(struct ring *ring)
{
    begin_event(ring);
    end_event(ring, NULL);
}

static void lose_peer(struct ring *ring, size_t peer, const struct error *reason)
{
    poller_peer_lost(&ring->poller, peer, reason);
    if (run_is_running(&ring->run))
        membership_peer_lost(&ring->membership, peer, reason->text);
}

static enum status receive(struct ring *ring, size_t peer, struct span frame, struct error *error)
{
    struct message message;
    membership_set_suspect(&ring->membership, peer, false);
    if (inbox_put(&ring->inbox, peer, frame))
        return STATUS_OK;
    if (frame_decode(&ring->scratch, frame, ring->env.config->node_count, &message, error) ==
        STATUS_OK)
        return dispatch(ring, peer, &message, error);
    lose_peer(ring, peer, error);
    return STATUS_OK;
}

void ring_receive(struct ring *ring, size_t peer, struct span frame)
{
    struct error error;
    begin_event(ring);
    end_event(ring, receive(ring, peer, frame, &error) == STATUS_OK ? NULL : &error);
}

void ring_receive_datagram(struct ring *ring, struct span frame)
{
    struct message message;
    struct error error;
    begin_event(ring);
    if (frame_decode(&ring->scratch, frame, ring->env.config->node_count, &message, &error) ==
            STATUS_OK &&
        message.type == MESSAGE_PING)
        heartbeat_receive_ping(&ring->heartbeat, &message.ping);
    end_event(ring, NULL);
}

void ring_peer_lost(struct ring *ring, size_t peer, const struct error *reason)
{
    begin_event(ring);
    lose_peer(ring, peer, reason);
    end_event(ring, NULL);
}

static void warn_of_avoided_link(struct ring *ring)
{
    const struct environment *env = &ring->env;
    size_t peer = membership_avoided_peer(&ring->membership);
    struct error notice;
    if (peer == NO_NODE)
        return;
    error_set(&notice, STATUS_TROUBLE,
              "node \"%s\": the link to node \"%s\" does not pass data, so it is not used; "
              "check its firewall and MTU",
              node_name(env, env->self), node_name(env, peer));
    run_notice(&ring->run, &notice);
}

void ring_tick(struct ring *ring)
{
    begin_event(ring);
    poller_tick(&ring->poller);
    if (run_is_running(&ring->run)) {
        run_tick(&ring->run);
        cursor_tick(&ring->cursor);
        updater_tick(&ring->updater);
        input_tick(&ring->input);
        membership_tick(&ring->membership);
        begin_epoch_if_agreed(ring);
        heartbeat_tick(&ring->heartbeat);
        sync_tick(&ring->sync);
        warn_of_avoided_link(ring);
    }
    uint64_t next_run = retry_tick(&ring->retry);
    if (next_run > 0)
        start_by_itself(ring, next_run, "this node is trying the run again");
    end_event(ring, NULL);
}

void ring_solved(struct ring *ring)
{
    struct error error;
    begin_event(ring);
    end_event(ring, updater_job_done(&ring->updater, &error) == STATUS_OK ? NULL : &error);
}

/* A run that cannot open its streams has still begun: it fails, and its reports say why. */
enum status ring_start(struct ring *ring, const struct start *start, struct error *error)
{
    struct error failed;
    if (run_is_running(&ring->run) || start->run <= ring->run.id)
        return failure(error, "a run is under way; end it first, with `dasfctl stop`");
    begin_event(ring);
    end_event(ring,
              receive_start(ring, ring->env.self, start, &failed) == STATUS_OK ? NULL : &failed);
    return STATUS_OK;
}

void ring_autostart(struct ring *ring, uint64_t nonce)
{
    begin_event(ring);
    ring->retry.is_armed = true;
    ring->retry.nonce = nonce;
    if (ring->run.id == 0)
        start_by_itself(ring, AUTOMATIC_RUN, "this node has started by itself");
    end_event(ring, NULL);
}

void ring_stop(struct ring *ring)
{
    begin_event(ring);
    receive_end(ring, ring->env.self, &(struct end){.run = ring->run.id, .state = RUN_STOPPED});
    end_event(ring, NULL);
}

enum status ring_set_frozen(struct ring *ring, bool frozen, struct error *error)
{
    begin_event(ring);
    enum status status = mode_command(&ring->modes, frozen, error);
    end_event(ring, NULL);
    return status;
}

void ring_fail(struct ring *ring, const struct error *error)
{
    begin_event(ring);
    end_event(ring, error);
}

void ring_poll(struct ring *ring, struct status_request request)
{
    begin_event(ring);
    poller_receive_request(&ring->poller, ring->env.self, &request);
    end_event(ring, NULL);
}

void ring_warn(struct ring *ring, const struct error *notice)
{
    assert(!ring->in_event);
    run_notice(&ring->run, notice);
}

enum run_state ring_state(const struct ring *ring)
{
    return ring->run.state;
}

struct report ring_report(struct ring *ring, bool with_filter)
{
    assert(!ring->in_event);
    return report_make(&ring->reporter, with_filter);
}

struct checkpoint ring_checkpoint(struct ring *ring)
{
    struct checkpoint checkpoint = filter_checkpoint(&ring->filter);
    checkpoint.iteration = ring_report(ring, false).progress.iteration;
    return checkpoint;
}
