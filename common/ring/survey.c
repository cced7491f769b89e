#include <math.h>
#include <stdlib.h>

#include "problem/kind.h"
#include "ring/monitor/forecast.h"
#include "ring/state.h"

static enum node_state state_of(const struct run *run)
{
    struct matrix main = run->filters[SIDE_MAIN].block, partner = run->filters[SIDE_PARTNER].block;
    if (main.cols == 0)
        return run->state == RUN_RUNNING && run->has_shape ? NODE_ACTIVE : NODE_IDLE;
    bool silent = main.rows + partner.rows > 0 && matrix_is_zero(main) && matrix_is_zero(partner);
    return silent ? NODE_SILENT : NODE_ACTIVE;
}

static struct report blank_report(const struct ring *ring, size_t node)
{
    return (struct report){.node = node,
                           .node_count = ring->config->node_count,
                           .name = ring_name(ring, node),
                           .progress.wanted = NO_NODE};
}

/* Either the ring has a backlog of this node's batches, or the node has not reached the ring's. */
static double seconds_apart(struct ring *ring)
{
    const struct run *run = &ring->run;
    if (run->state != RUN_RUNNING || !run->settings.live || !run->begun || !(run->timing.rate > 0))
        return 0;
    uint64_t end = ring->host.held(ring->host.context).end, batch = run->furthest;
    uint64_t apart = end > batch ? end - batch - 1 : batch - end;
    return (double)apart * (double)run->settings.batch / run->timing.rate;
}

struct report ring_report(struct ring *ring, bool with_filter)
{
    struct run *run = &ring->run;
    struct report report = blank_report(ring, ring->self);
    report.state = state_of(run);
    report.run = run->id;
    report.run_state = run->state;
    report.outcome = (struct outcome){run->outcome.status, run->outcome.text};
    report.opening = run->state == RUN_RUNNING && run->token.sizes.outputs == 0;
    report.progress = run->token.progress;
    if (run->undone > report.progress.iteration) /* a counter that falls reads as a new run */
        report.progress.iteration = run->undone;
    report.samples = run->samples;
    report.live = run->settings.live;
    report.late = run->late;
    report.bytes_raw = run->samples * run->settings.precision *
                       forecast_raw_channels(ring->config, &run->settings, run->shape.channels);
    report.unsolved = run->unsolved + (run->token.solved ? 0 : run->searching);
    report.trouble = report.unsolved > 0 ? run->trouble.text : NULL;
    report.kind = run->settings.problem.kind->name;
    report.keep = run->settings.problem.keep;
    report.taps = run->settings.problem.taps;

    report.zero_weight = run->zero_weight;
    report.warnings = run->warnings;
    report.warning_count = run->warning_count;
    for (enum side side = 0; side < SIDES && with_filter; side++) {
        enum role role = side == SIDE_MAIN ? ROLE_INPUT : ROLE_SECOND;
        if (side == SIDE_MAIN || (run->settings.problem.kind->needs & NEEDS_PARTNER))
            report.filters[side] = (struct shown_filter){
                run->shape.names[role], run->shape.channels[role], run->filters[side].block};
    }
    bool left_out = run->state == RUN_RUNNING && run->judged > 0 && run->streak == 0;
    if (left_out)
        report.reason = "its input is behind the others', so it is left out";
    ring->host.describe(ring->host.context, &report);
    report.lag = fmax(seconds_apart(ring), report.data_age);
    report.turn = run->token.turn;
    if (run->settings.batch == BATCH_ALL && run->token.batch_iterations > 0)
        report.fraction = (double)run->token.batch_iterations / (double)run->settings.reuse;

    if (run->state == RUN_RUNNING && run->lost_place.text[0] != '\0')
        report.reason = run->lost_place.text;
    else if (ring->join_failure.text[0] != '\0')
        report.reason = ring->join_failure.text;
    if (report.reason)
        report.state = NODE_WAITING;
    return report;
}

static struct poll *find_poll(struct ring *ring, uint64_t id)
{
    for (size_t i = 0; i < MAX_SURVEYS && id != 0; i++)
        if (ring->surveys[i].id == id)
            return &ring->surveys[i];
    return NULL;
}

static void take_answer(struct ring *ring, struct poll *poll, const struct report *report)
{
    if (!poll->answered || poll->answered[report->node])
        return;
    poll->answered[report->node] = true;
    ring->host.answer(ring->host.context, poll->id, report);
    if (--poll->missing > 0)
        return;
    free(poll->answered);
    poll->answered = NULL;
    ring->host.answer(ring->host.context, poll->id, NULL);
}

static void answer_for(struct ring *ring, struct poll *poll, size_t node,
                       const struct error *reason)
{
    struct report report = blank_report(ring, node);
    report.id = poll->id;
    report.state = NODE_DOWN;
    report.reason = reason->text;
    report.disagrees = reason->status == STATUS_BAD_INPUT;
    if (poll->asker == ring->self)
        take_answer(ring, poll, &report);
    else
        ring_send(ring, poll->asker, &(struct message){.type = MESSAGE_REPORT, .report = report});
}

static void give_up(struct ring *ring, struct poll *poll, bool on_members)
{
    struct error reason;
    error_set(&reason, STATUS_FAILED, "it has not answered node \"%s\" for %g s or more",
              ring_name(ring, ring->self), ring->run.settings.timeout);
    for (size_t node = 0; node < ring->config->node_count; node++)
        if (on_members || !topology_has(&ring->topology, node))
            answer_for(ring, poll, node, &reason);
}

void poll_receive_report(struct ring *ring, const struct report *report)
{
    struct poll *poll = find_poll(ring, report->id);
    if (poll && poll->asker == ring->self)
        take_answer(ring, poll, report);
    else if (poll)
        ring_send(ring, poll->asker, &(struct message){.type = MESSAGE_REPORT, .report = *report});
}

/* The oldest that is complete makes way; if none is, the oldest of all. */
static struct poll *free_poll(struct ring *ring)
{
    for (size_t tried = 0; tried < MAX_SURVEYS && ring->surveys[ring->next_poll].answered; tried++)
        ring->next_poll = (ring->next_poll + 1) % MAX_SURVEYS;
    struct poll *poll = &ring->surveys[ring->next_poll];
    ring->next_poll = (ring->next_poll + 1) % MAX_SURVEYS;
    if (poll->answered)
        give_up(ring, poll, true);
    return poll;
}

void poll_receive_ask(struct ring *ring, size_t from, const struct status_request *status_request)
{
    if (status_request->id == 0 || find_poll(ring, status_request->id))
        return;
    struct poll *poll = free_poll(ring);
    *poll = (struct poll){.id = status_request->id, .asker = from};
    if (from == ring->self) {
        poll->missing = ring->config->node_count;
        poll->answered = allocate(poll->missing, sizeof(bool));
    }
    ring_flood(
        ring, from,
        &(struct message){.type = MESSAGE_STATUS_REQUEST, .status_request = *status_request});
    struct report report = ring_report(ring, status_request->with_filter);
    report.id = status_request->id;
    poll_receive_report(ring, &report);
}

void poll_peer_lost(struct ring *ring, size_t peer, const struct error *reason)
{
    bool reached_through_others =
        topology_has(&ring->topology, peer) && !topology_linked(&ring->topology, ring->self, peer);
    for (size_t i = 0; i < MAX_SURVEYS; i++)
        if (ring->surveys[i].answered && !reached_through_others)
            answer_for(ring, &ring->surveys[i], peer, reason);
    /* An asker that is further away would only see silence, and could not say what to mend. */
    struct poll *latest = &ring->surveys[(ring->next_poll + MAX_SURVEYS - 1) % MAX_SURVEYS];
    if (reason->status == STATUS_BAD_INPUT && latest->id != 0 && latest->asker != ring->self &&
        latest->asker != peer)
        answer_for(ring, latest, peer, reason);
}

/* A node that the run has left out already is given less time. */
void poll_tick(struct ring *ring)
{
    for (struct poll *poll = ring->surveys; poll < ring->surveys + MAX_SURVEYS; poll++)
        if (poll->answered && ++poll->ticks > TICKS_IN_TIMEOUT / 4)
            give_up(ring, poll, poll->ticks > TICKS_IN_TIMEOUT);
}

bool poll_pending(const struct ring *ring)
{
    for (size_t i = 0; i < MAX_SURVEYS; i++)
        if (ring->surveys[i].answered)
            return true;
    return false;
}
