#include "ring/monitor/poll.h"

#include <assert.h>
#include <stdlib.h>

void poller_free(struct poller *poller)
{
    for (size_t i = 0; i < MAX_POLLS; i++)
        free(poller->polls[i].answered);
}

static struct poll *find_poll(struct poller *poller, uint64_t id)
{
    for (size_t i = 0; i < MAX_POLLS && id != 0; i++)
        if (poller->polls[i].id == id)
            return &poller->polls[i];
    return NULL;
}

/* Only the first report about each node counts. */
static void hand_to_host(struct poller *poller, struct poll *poll, const struct report *report)
{
    const struct ring_host *host = &poller->env->host;
    if (!poll->answered || poll->answered[report->node])
        return;
    assert(poll->unanswered > 0);
    poll->answered[report->node] = true;
    host->answer(host->context, poll->id, report);
    if (--poll->unanswered > 0)
        return;
    free(poll->answered);
    poll->answered = NULL;
    host->answer(host->context, poll->id, NULL);
}

static void pass_to_asker(struct poller *poller, struct poll *poll, const struct report *report)
{
    if (poll->asker == poller->env->self)
        hand_to_host(poller, poll, report);
    else
        transport_send(poller->transport, poll->asker,
                       &(struct message){.type = MESSAGE_REPORT, .report = *report});
}

static void report_as_down(struct poller *poller, struct poll *poll, size_t node,
                           const struct error *reason)
{
    struct report report = report_blank(poller->env, node);
    report.id = poll->id;
    report.state = NODE_DOWN;
    report.reason = reason->text;
    report.disagrees = reason->status == STATUS_BAD_INPUT;
    pass_to_asker(poller, poll, &report);
}

/* Gives up on the silent nodes that are not members of the epoch; or `on_members`, on all. */
static void give_up(struct poller *poller, struct poll *poll, bool on_members)
{
    const struct environment *env = poller->env;
    struct error reason;
    error_set(&reason, STATUS_FAILED, "it has not answered node \"%s\" for %g s or more",
              node_name(env, env->self), poller->run->settings.timeout);
    for (size_t node = 0; node < env->config->node_count; node++)
        if (on_members || !topology_has(poller->topology, node))
            report_as_down(poller, poll, node, &reason);
}

void poller_receive_report(struct poller *poller, const struct report *report)
{
    struct poll *poll = find_poll(poller, report->id);
    if (poll)
        pass_to_asker(poller, poll, report);
}

/* The oldest poll that is complete makes way; if none is, the oldest of all. */
static struct poll *make_room(struct poller *poller)
{
    for (size_t tried = 0; tried < MAX_POLLS && poller->polls[poller->next].answered; tried++)
        poller->next = (poller->next + 1) % MAX_POLLS;
    struct poll *poll = &poller->polls[poller->next];
    poller->next = (poller->next + 1) % MAX_POLLS;
    if (poll->answered)
        give_up(poller, poll, true);
    assert(!poll->answered);
    return poll;
}

void poller_receive_request(struct poller *poller, size_t from,
                            const struct status_request *request)
{
    if (request->id == 0 || find_poll(poller, request->id))
        return;
    struct poll *poll = make_room(poller);
    *poll = (struct poll){.id = request->id, .asker = from};
    if (from == poller->env->self) {
        poll->unanswered = poller->env->config->node_count;
        poll->answered = allocate(poll->unanswered, sizeof(bool));
    }
    transport_flood(poller->transport, from,
                    &(struct message){.type = MESSAGE_STATUS_REQUEST, .status_request = *request});
    struct report report = report_make(poller->reporter, request->with_filter);
    report.id = request->id;
    if (!request->with_bands)
        report.filters[SIDE_MAIN].bands = (struct band_block){0};
    pass_to_asker(poller, poll, &report);
}

void poller_peer_lost(struct poller *poller, size_t peer, const struct error *reason)
{
    size_t self = poller->env->self;
    bool reached_through_others =
        topology_has(poller->topology, peer) && !topology_linked(poller->topology, self, peer);
    for (size_t i = 0; i < MAX_POLLS; i++)
        if (poller->polls[i].answered && !reached_through_others)
            report_as_down(poller, &poller->polls[i], peer, reason);
    /* Of a peer that was refused, an asker further away would only see silence, and could not say
     * what to mend. */
    struct poll *latest = &poller->polls[(poller->next + MAX_POLLS - 1) % MAX_POLLS];
    if (reason->status == STATUS_BAD_INPUT && latest->id != 0 && latest->asker != self &&
        latest->asker != peer)
        report_as_down(poller, latest, peer, reason);
}

/* A node that the run has left out already gets only a quarter of the timeout. */
void poller_tick(struct poller *poller)
{
    for (struct poll *poll = poller->polls; poll < poller->polls + MAX_POLLS; poll++)
        if (poll->answered && ++poll->ticks > TICKS_IN_TIMEOUT / 4)
            give_up(poller, poll, poll->ticks > TICKS_IN_TIMEOUT);
}

bool poller_is_waiting(const struct poller *poller)
{
    for (size_t i = 0; i < MAX_POLLS; i++)
        if (poller->polls[i].answered)
            return true;
    return false;
}
