#include <stdlib.h>
#include <string.h>

#include "base/log.h"
#include "base/random.h"
#include "config/fit.h"
#include "ring/core/schedule.h"
#include "ring/state.h"

struct ring *ring_create(const struct config *config, size_t self, struct ring_host host)
{
    struct ring *ring = allocate(1, sizeof *ring);
    ring->config = config;
    ring->self = self;
    ring->host = host;
    ring->topology = topology_create(&ring->arena, config);
    ring->peers = arena_take(&ring->arena, config->node_count, sizeof *ring->peers);
    ring->children = arena_take(&ring->arena, config->node_count, sizeof *ring->children);
    ring->tracers = arena_take(&ring->arena, config->node_count, sizeof *ring->tracers);
    ring->run.settings = config->settings;
    ring->run.token.progress.wanted = NO_NODE;
    return ring;
}

static void close_streams(struct ring *ring)
{
    if (ring->run.open)
        ring->host.close(ring->host.context);
    ring->run.open = false;
}

void ring_destroy(struct ring *ring)
{
    close_streams(ring);
    for (size_t i = 0; i < ring->config->node_count; i++)
        buffer_free(&ring->peers[i].gather);
    for (size_t i = 0; i < MAX_SURVEYS; i++)
        free(ring->surveys[i].answered);
    buffer_free(&ring->frame);
    buffer_free(&ring->multipliers);
    buffer_free(&ring->gaps);
    buffer_free(&ring->projection.room);
    arena_free(&ring->job.arena);
    arena_free(&ring->run.arena);
    arena_free(&ring->group.arena);
    arena_free(&ring->scratch);
    arena_free(&ring->arena);
    free(ring);
}

const char *ring_name(const struct ring *ring, size_t node)
{
    return ring->config->nodes[node].name;
}

enum run_state ring_state(const struct ring *ring)
{
    return ring->run.state;
}

void ring_warn(struct ring *ring, const char *text)
{
    struct run *run = &ring->run;
    for (size_t i = 0; i < run->warning_count; i++)
        if (strcmp(run->warnings[i], text) == 0)
            return;
    log_line(LOG_LEVEL_WARNING, "%s", text);
    if (run->warning_count < MAX_RUN_WARNINGS)
        run->warnings[run->warning_count++] = arena_text(&run->arena, text, strlen(text));
}

void ring_send(struct ring *ring, size_t peer, const struct message *message)
{
    ring->host.send(ring->host.context, peer, frame_encode(&ring->frame, message));
}

/* The sender's own neighbours have it already, so a full mesh passes nothing on. */
void ring_flood(struct ring *ring, size_t from, const struct message *message)
{
    for (size_t i = 0; i < config_neighbour_count(ring->config, ring->self); i++) {
        size_t peer = config_neighbour(ring->config, ring->self, i);
        if (peer != from && (from == ring->self || !topology_linked(&ring->topology, from, peer)))
            ring_send(ring, peer, message);
    }
}

static void deliver_fused(struct ring *ring, const struct fused *fused)
{
    struct run *run = &ring->run;
    if (run->state != RUN_RUNNING || ring->config->output.node != ring->self ||
        fused->first_sample < run->next_sample || fused->rows.cols != run->token.sizes.outputs)
        return;
    ring->host.emit(ring->host.context, fused->first_sample, fused->rows);
    run->next_sample = fused->first_sample + fused->rows.rows;
}

void ring_route(struct ring *ring, const struct message *message)
{
    bool is_fused = message->type == MESSAGE_FUSED;
    struct route route = is_fused ? message->fused.route : message->trace.route;
    if (route.run != ring->run.id || ring->run.phase == PHASE_CALLING)
        return;
    size_t next = topology_branch(&ring->topology, route.from, ring->self, route.to);
    if (next != NO_NODE)
        ring_send(ring, next, message);
    else if (route.to != ring->self)
        return; /* it set out in an earlier epoch */
    else if (is_fused)
        deliver_fused(ring, &message->fused);
    else
        ring->host.trace(ring->host.context, &message->trace);
}

void ring_end(struct ring *ring, enum run_state state, struct outcome outcome)
{
    struct run *run = &ring->run;
    run->state = state;
    error_set(&run->outcome, outcome.status, "%s", outcome.text ? outcome.text : "");
    close_streams(ring);
    if (state == RUN_FAILED)
        log_line(LOG_LEVEL_ERROR, "the run failed: %s", run->outcome.text);
    else
        log_line(LOG_LEVEL_INFO, "the run has %s after %llu iterations", run_state_names[state],
                 (unsigned long long)run->token.progress.iteration);
}

static void forget_run(struct ring *ring, uint64_t id)
{
    close_streams(ring);
    struct arena arena = ring->run.arena;
    arena_reset(&arena);
    ring->run = (struct run){.id = id,
                             .state = RUN_RUNNING,
                             .arena = arena,
                             .settings = ring->config->settings,
                             .nonce = hash_number(id, ring->self) | 2,
                             .token.progress.wanted = NO_NODE};
    ring->group = (struct group){.arena = ring->group.arena};
    ring->join_failure.text[0] = '\0';
    ring->gaps.size = 0;
    projection_clear(&ring->projection);
    topology_set(&ring->topology, NULL, ring->self);
    for (size_t i = 0; i < ring->config->node_count; i++)
        ring->peers[i].suspect = false;
}

static void receive_end(struct ring *ring, size_t from, const struct end *end)
{
    if (end->run > ring->run.id) /* it overtook the start */
        forget_run(ring, end->run);
    if (end->run != ring->run.id || ring->run.state != RUN_RUNNING)
        return;
    ring_flood(ring, from, &(struct message){.type = MESSAGE_END, .end = *end});
    ring_end(ring, end->state, end->outcome);
}

void ring_abort(struct ring *ring, const struct error *error)
{
    receive_end(ring, ring->self,
                &(struct end){ring->run.id, RUN_FAILED, {error->status, error->text}});
}

static enum status open_run(struct ring *ring, const char *text, enum opening opening,
                            struct error *error)
{
    struct run *run = &ring->run;
    struct settings settings;
    TRY(settings_parse(&run->arena, text, &settings, error));
    settings.problem_place = settings.run_place = ring->config->path;
    TRY(fit_streams(ring->config, &settings, error));
    run->settings = settings;
    run->token.progress.weight = settings.problem.weight;
    run->token.weight_search = weight_search_begin(settings.problem.keep);
    run->gammas = arena_take(&run->arena, ring->config->node_count, sizeof *run->gammas);
    run->rows = arena_take(&run->arena, ring->config->node_count, sizeof *run->rows);
    TRY(ring->host.load_terms(ring->host.context, &run->arena, &run->terms, error));
    TRY(ring->host.open(ring->host.context, &run->settings, opening, error));
    run->open = true;
    log_line(LOG_LEVEL_INFO, "a run has started: %s", text);
    return STATUS_OK;
}

bool ring_join(struct ring *ring, const struct start *start)
{
    struct error before = ring->join_failure, error;
    forget_run(ring, start->run);
    if (open_run(ring, start->settings, OPENING_UNATTENDED, &error) == STATUS_OK)
        return true;
    forget_run(ring, 0);
    ring->run.state = RUN_IDLE;
    ring->join_failure = error;
    if (strcmp(before.text, error.text) != 0)
        log_line(LOG_LEVEL_ERROR, "cannot take part in the run: %s", error.text);
    return false;
}

/* Every node has just answered dasfctl, so the first epoch needs no call. */
static void receive_start(struct ring *ring, size_t from, const struct start *start)
{
    if (start->run <= ring->run.id)
        return;
    forget_run(ring, start->run);
    struct error error;
    /* Opening comes first, because it is where the host starts to count a run's bytes. */
    if (open_run(ring, start->settings, start->overwrite ? OPENING_OVERWRITE : OPENING_ASKED,
                 &error) != STATUS_OK) {
        ring_abort(ring, &error);
        return;
    }
    ring->run.origin = start->run;
    sync_begin(ring, 0);
    ring_flood(ring, from, &(struct message){.type = MESSAGE_START, .start = *start});
}

/* Every event ends here. */
void ring_resume(struct ring *ring)
{
    do
        arena_reset(&ring->scratch);
    while (ring->run.state == RUN_RUNNING && (follow_gather(ring) || lead_meanwhile(ring)));
    bool ticking = ring->run.state == RUN_RUNNING || poll_pending(ring);
    double period = ticking ? ring->run.settings.timeout / TICKS_IN_TIMEOUT : 0;
    if (period != ring->tick_period)
        ring->host.set_ticks(ring->host.context, ring->tick_period = period);
}

static void dispatch(struct ring *ring, size_t peer, const struct message *message)
{
    /* clang-format off */
    switch (message->type) {
    case MESSAGE_START:  receive_start(ring, peer, &message->start);        break;
    case MESSAGE_END:    receive_end(ring, peer, &message->end);            break;
    case MESSAGE_ORDER:  follow_receive_order(ring, peer, &message->order); break;
    case MESSAGE_STATUS_REQUEST:    poll_receive_ask(ring, peer, &message->status_request);     break;
    case MESSAGE_REPORT: poll_receive_report(ring, &message->report);     break;
    case MESSAGE_PING:   liveness_receive(ring, &message->ping);            break;
    case MESSAGE_JOIN:   group_receive_call(ring, peer, &message->join);    break;
    case MESSAGE_JOIN_ACK:   group_receive_here(ring, peer, &message->join);    break;
    case MESSAGE_LINKS:  group_receive_links(ring, peer, &message->links);  break;
    case MESSAGE_FUSED:
    case MESSAGE_TRACE:  ring_route(ring, message);                         break;
    default:                                                                break;
    }
    /* clang-format on */
}

void ring_receive(struct ring *ring, size_t peer, struct span frame)
{
    struct peer *sender = &ring->peers[peer];
    struct stamp stamp;
    struct message message;
    struct error error;
    sender->suspect = false;
    if (frame_is_gather(frame, &stamp)) {
        sender->stamp = stamp;
        sender->gather.size = 0;
        buffer_append(&sender->gather, frame.data, frame.size);
    } else if (frame_decode(&ring->scratch, frame, ring->config->node_count, &message, &error) ==
               STATUS_OK) {
        dispatch(ring, peer, &message);
    } else {
        ring_peer_lost(ring, peer, &error);
    }
    ring_resume(ring);
}

void ring_receive_datagram(struct ring *ring, struct span frame)
{
    struct message message;
    struct error error;
    if (frame_decode(&ring->scratch, frame, ring->config->node_count, &message, &error) ==
            STATUS_OK &&
        message.type == MESSAGE_PING)
        liveness_receive(ring, &message.ping);
    ring_resume(ring);
}

void ring_peer_lost(struct ring *ring, size_t peer, const struct error *reason)
{
    poll_peer_lost(ring, peer, reason);
    if (ring->run.state == RUN_RUNNING)
        group_peer_lost(ring, peer, reason->text);
    ring_resume(ring);
}

void ring_tick(struct ring *ring)
{
    poll_tick(ring);
    if (ring->run.state == RUN_RUNNING) {
        ring->run.ticks++;
        ring->run.job_ticks++;
        presence_tick(ring);
        group_tick(ring);
        liveness_tick(ring);
        sync_tick(ring);
    }
    ring_resume(ring);
}

void ring_solved(struct ring *ring)
{
    ring->job_is_out = false;
    if (ring->run.state == RUN_RUNNING && ring->run.phase == PHASE_SOLVING)
        update_finish(ring);
    ring_resume(ring);
}

enum status ring_start(struct ring *ring, const struct start *start, struct error *error)
{
    if (ring->run.state == RUN_RUNNING || start->run <= ring->run.id)
        return failure(error, "a run is under way; end it first, with `dasfctl stop`");
    receive_start(ring, ring->self, start);
    ring_resume(ring);
    return STATUS_OK;
}

void ring_autostart(struct ring *ring, uint64_t nonce)
{
    if (ring->run.id == 0 &&
        ring_join(ring, &(struct start){AUTOMATIC_RUN, ring->config->settings.text, false})) {
        ring->run.nonce = nonce | 2;
        group_call(ring, 0, "this node has started by itself");
    }
    ring_resume(ring);
}

void ring_stop(struct ring *ring)
{
    receive_end(ring, ring->self, &(struct end){.run = ring->run.id, .state = RUN_STOPPED});
    ring_resume(ring);
}

void ring_fail(struct ring *ring, const struct error *error)
{
    ring_abort(ring, error);
    ring_resume(ring);
}

void ring_poll(struct ring *ring, uint64_t id, bool with_filter)
{
    poll_receive_ask(ring, ring->self, &(struct status_request){id, with_filter});
    ring_resume(ring);
}
