#include "wires.h"

#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/bounds.h"
#include "base/files.h"

#define NODE ((struct sim_node *)context)

/* A step, as the order that begins it names it. */
struct ordered_step {
    struct stamp stamp;
    size_t root;
};

struct wire *wire_between(struct simulator *simulator, size_t from, size_t to)
{
    return &simulator->wires[from * simulator->config.node_count + to];
}

static double arrival(struct simulator *simulator)
{
    return simulator_soon(simulator) +
           simulator->delay * (0.5 + random_uniform(&simulator->random));
}

/* Only a step's root may update the filter, so two roots would mean two updaters. */
static void check_root(struct simulator *simulator, struct ordered_step step)
{
    const struct ordered_step *all = (const void *)simulator->ordered_steps.data;
    size_t count = simulator->ordered_steps.size / sizeof step;
    for (size_t i = count; i-- > 0 && count - i < 500;)
        if (all[i].stamp.epoch == step.stamp.epoch && all[i].stamp.step == step.stamp.step) {
            if (all[i].root != step.root)
                simulator->violation = "one step of one epoch had two roots";
            return;
        }
    buffer_append(&simulator->ordered_steps, &step, sizeof step);
}

static void check_order(struct simulator *simulator, struct span frame)
{
    struct arena_mark mark = arena_mark(&simulator->arena);
    struct message message;
    if (frame.data[FRAME_LENGTH_BYTES + 1] == MESSAGE_ORDER &&
        frame_decode(&simulator->arena, frame, simulator->config.node_count, &message,
                     &(struct error){0}) != STATUS_OK)
        simulator->violation = "an order was malformed, or not finite";
    else if (frame.data[FRAME_LENGTH_BYTES + 1] == MESSAGE_ORDER)
        check_root(simulator, (struct ordered_step){message.order.stamp, message.order.step.root});
    arena_rewind(&simulator->arena, mark);
}

static void count_samples(struct sim_node *node, struct span frame)
{
    struct simulator *simulator = node->simulator;
    struct arena_mark mark = arena_mark(&simulator->arena);
    struct message message;
    if (frame.data[FRAME_LENGTH_BYTES + 1] == MESSAGE_GATHER &&
        frame_decode(&simulator->arena, frame, simulator->config.node_count, &message,
                     &(struct error){0}) == STATUS_OK) {
        struct samples signals = message.gather.compressed[SIDE_MAIN].signals;
        node->most_samples = max_size(node->most_samples, signals.rows * signals.cols);
    }
    arena_rewind(&simulator->arena, mark);
}

/* With DASF_SIM_FRAMES, one frame of each type and size is saved there, for the fuzzer. */
static void save_frame(struct span frame)
{
    const char *folder = getenv("DASF_SIM_FRAMES");
    char path[PATH_MAX];
    if (!folder)
        return;
    span_advance(&frame, FRAME_LENGTH_BYTES + 1);
    snprintf(path, sizeof path, "%s/%d-%zu", folder, frame.data[0], frame.size);
    if (access(path, F_OK) != 0)
        files_replace(path, frame);
}

static void hash_traffic(struct sim_node *node, size_t peer, struct span frame)
{
    uint64_t *hash = &node->simulator->traffic_hash;
    *hash = simulator_hash(hash_number(*hash, node->index * MAX_NODES + peer), frame);
}

void wires_send(void *context, size_t peer, struct span frame)
{
    struct simulator *simulator = NODE->simulator;
    struct wire *wire = wire_between(simulator, NODE->index, peer);
    if (!config_linked(&simulator->config, NODE->index, peer))
        simulator->violation = "a frame left the links";
    check_order(simulator, frame);
    count_samples(NODE, frame);
    save_frame(frame);
    hash_traffic(NODE, peer, frame);
    if (!wire->open)
        *wire = (struct wire){
            .cut = wire->cut, .largest = wire->largest, .open = true, .series = wire->series};
    struct event event = {.time = wire->free_at = fmax(wire->free_at, arrival(simulator)),
                          .type = EVENT_FRAME,
                          .node = peer,
                          .from = NODE->index,
                          .series = wire->series,
                          .number = wire->sent++};
    buffer_append(&event.bytes, frame.data, frame.size);
    NODE->bytes_sent += frame.size;
    clock_schedule(&simulator->clock, event);
}

void wires_send_datagram(void *context, size_t peer, struct span frame)
{
    struct simulator *simulator = NODE->simulator;
    struct event event = {
        .time = arrival(simulator), .type = EVENT_DATAGRAM, .node = peer, .from = NODE->index};
    hash_traffic(NODE, peer, frame);
    NODE->datagrams_sent++;
    NODE->bytes_sent += frame.size;
    if (random_uniform(&simulator->random) < simulator->loss)
        return;
    buffer_append(&event.bytes, frame.data, frame.size);
    clock_schedule(&simulator->clock, event);
}

static void tell_of_loss(struct simulator *simulator, size_t node, size_t peer, double time)
{
    clock_schedule(&simulator->clock, (struct event){.time = time,
                                                     .type = EVENT_LOST,
                                                     .node = node,
                                                     .from = peer,
                                                     .series = simulator->nodes[node].life});
}

void wires_hang_up(void *context, size_t peer)
{
    struct simulator *simulator = NODE->simulator;
    struct wire *wire = wire_between(simulator, NODE->index, peer);
    if (wire->open && wire->delivered > 0 && !wire->cut && wire->largest == 0 &&
        wire->peer_life == simulator->nodes[peer].life)
        tell_of_loss(simulator, peer, NODE->index, arrival(simulator));
    wire->open = false;
    wire->series++;
}

/* The sender hears of it before it can send again, as it does from a real connection. */
void wires_reset(struct simulator *simulator, size_t from, size_t to)
{
    struct sim_node *sender = &simulator->nodes[from];
    if (!wire_between(simulator, from, to)->open || !sender->ring || sender->mute)
        return;
    wires_hang_up(sender, to);
    ring_peer_lost(sender->ring, to,
                   &(struct error){.status = STATUS_FAILED, .text = "the connection broke"});
}

static bool deliver_frame(struct simulator *simulator, const struct event *event)
{
    struct sim_node *node = &simulator->nodes[event->node];
    struct wire *wire = wire_between(simulator, event->from, event->node);
    if (event->series != wire->series)
        return true;
    if (wire->cut || (wire->largest > 0 && event->bytes.size > wire->largest) || node->mute ||
        event->number != wire->delivered)
        return false;
    if (!node->ring || (wire->delivered > 0 && wire->peer_life != node->life)) {
        wires_reset(simulator, event->from, event->node);
        return event->series != wire->series;
    }
    wire->delivered++;
    wire->peer_life = node->life;
    ring_receive(node->ring, event->from, buffer_span(&event->bytes));
    return true;
}

bool wires_deliver(struct simulator *simulator, const struct event *event)
{
    struct sim_node *node = &simulator->nodes[event->node];
    if (event->type == EVENT_FRAME)
        return deliver_frame(simulator, event);
    if (node->mute)
        return event->type == EVENT_DATAGRAM;
    if (node->ring && event->type == EVENT_LOST && event->series == node->life)
        ring_peer_lost(node->ring, event->from,
                       &(struct error){.status = STATUS_FAILED, .text = "it hung up"});
    if (node->ring && event->type == EVENT_DATAGRAM &&
        !wire_between(simulator, event->from, event->node)->cut)
        ring_receive_datagram(node->ring, buffer_span(&event->bytes));
    return true;
}
