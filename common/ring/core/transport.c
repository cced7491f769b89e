#include "ring/core/transport.h"

#include <assert.h>

#include "wire/frame.h"

/* What TLS adds to a record, and about what the seal adds to a datagram. */
#define SEAL_BYTES 24

void transport_free(struct transport *transport)
{
    buffer_free(&transport->frame);
}

uint64_t transport_cost(const struct transport *transport, uint64_t frame_bytes)
{
    return frame_bytes + (transport->env->config->key_file ? SEAL_BYTES : 0);
}

uint64_t transport_take_charge(struct transport *transport)
{
    uint64_t bytes = transport->uncharged;
    transport->uncharged = 0;
    return bytes;
}

/* A run on recordings must give the same filter every time, so its budget counts only what does not
 * depend on timing or on who is watching. A live run's counts its pings and status polls too. */
static struct span encode(struct transport *transport, const struct message *message)
{
    const struct run *run = transport->run;
    enum message_type type = message->type;
    bool is_of_step = type == MESSAGE_ORDER || type == MESSAGE_GATHER;
    struct frame_measure measure;
    struct span frame = frame_encode_measured(&transport->frame, message,
                                              is_of_step && run->settings.coded, &measure);
    bool counts =
        type == MESSAGE_ORDER || type == MESSAGE_FUSED ||
        (!run->policy.repeats_lost_work && type != MESSAGE_GATHER && type != MESSAGE_TRACE);
    if (counts && run->plan.allowance > 0)
        transport->uncharged += transport_cost(transport, frame.size - measure.trace_bytes);
    return frame;
}

void transport_send(struct transport *transport, size_t peer, const struct message *message)
{
    const struct ring_host *host = &transport->env->host;
    assert(peer < transport->env->config->node_count);
    host->send(host->context, peer, encode(transport, message));
}

void transport_send_datagram(struct transport *transport, size_t peer,
                             const struct message *message)
{
    const struct ring_host *host = &transport->env->host;
    host->send_datagram(host->context, peer, encode(transport, message));
}

/* The sender's own neighbours have the message already, so in a full mesh nobody passes it on. */
void transport_flood(struct transport *transport, size_t from, const struct message *message)
{
    const struct config *config = transport->env->config;
    size_t self = transport->env->self;
    for (size_t i = 0; i < config_neighbour_count(config, self); i++) {
        size_t peer = config_neighbour(config, self, i);
        if (peer != from && (from == self || !topology_linked(transport->topology, from, peer)))
            transport_send(transport, peer, message);
    }
}

/* A message that set out in an earlier epoch may find itself off its route, and is dropped. */
bool transport_route(struct transport *transport, struct route route, const struct message *message)
{
    size_t self = transport->env->self;
    if (route.run != transport->run->id || transport->cursor->phase == PHASE_REGROUPING)
        return false;
    size_t next = topology_branch(transport->topology, route.from, self, route.to);
    if (next != NO_NODE)
        transport_send(transport, next, message);
    return next == NO_NODE && route.to == self;
}

bool transport_multicast(struct transport *transport, uint64_t epoch, size_t root,
                         const bool *wanted_by, const struct message *message)
{
    const struct environment *env = transport->env;
    if (epoch != transport->cursor->stamp.epoch || transport->cursor->phase == PHASE_REGROUPING)
        return false;
    bool *sent = arena_take(env->scratch, env->config->node_count, sizeof *sent);
    for (size_t node = 0; node < env->config->node_count; node++) {
        size_t next =
            wanted_by[node] ? topology_branch(transport->topology, root, env->self, node) : NO_NODE;
        if (next == NO_NODE || sent[next])
            continue;
        sent[next] = true;
        transport_send(transport, next, message);
    }
    return wanted_by[env->self];
}

enum status transport_misfit(const struct transport *transport, size_t peer, struct error *error)
{
    return failure(error, "node \"%s\" sent a message that does not fit the run",
                   node_name(transport->env, peer));
}
