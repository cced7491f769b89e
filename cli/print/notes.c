#include "print/notes.h"

#include <assert.h>
#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>

/* A reason, a rate, the three counts of a report and its incidents. */
#define MOST_NOTES_OF_A_NODE (5 + INCIDENTS)
/* A sound crystal is within this share of its nominal rate. */
#define RATE_TOLERANCE 1e-4

struct writer {
    struct notes notes;
    const struct network_status *network;
};

/* Adds a note that begins with the node's name, and goes on with the format. */
PRINTF_LIKE(4, 5)
static void add(struct writer *writer, size_t node, enum note_kind kind, const char *format, ...)
{
    assert(writer->notes.count < MOST_NOTES_OF_A_NODE * writer->network->node_count);
    struct note *note = &writer->notes.items[writer->notes.count++];
    *note = (struct note){.kind = kind, .node = node};
    int length = snprintf(note->text, sizeof note->text, "node \"%.128s\"",
                          writer->network->nodes[node].name);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(note->text + length, sizeof note->text - (size_t)length, format, arguments);
    va_end(arguments);
    text_make_printable(note->text);
}

static void add_counts(struct writer *writer, size_t index)
{
    const struct report *node = &writer->network->nodes[index];
    if (node->missing > 0)
        add(writer, index, NOTE_COUNT, " lacked a value in %" PRIu64 " sample%s", node->missing,
            plural(node->missing));
    if (node->late > 0)
        add(writer, index, NOTE_COUNT, " was late for %" PRIu64 " batch%s", node->late,
            node->late == 1 ? "" : "es");
    if (node->dropped > 0)
        add(writer, index, NOTE_COUNT,
            " dropped %" PRIu64 " output row%s that could not be written", node->dropped,
            plural(node->dropped));
    for (enum incident incident = 0; incident < INCIDENTS; incident++)
        if (node->incidents[incident] > 0)
            add(writer, index, NOTE_COUNT, ", %s: %" PRIu64, incident_types[incident].phrase,
                node->incidents[incident]);
}

static void add_rate(struct writer *writer, size_t index)
{
    double measured = writer->network->nodes[index].measured_rate, rate = writer->network->rate;
    if (measured > 0 && rate > 0 && fabs(measured / rate - 1) > RATE_TOLERANCE)
        add(writer, index, NOTE_RATE, " gets %.6g samples a second, where the run's rate is %g",
            measured, rate);
}

struct notes notes_of(struct arena *arena, const struct network_status *network)
{
    struct writer writer = {
        .network = network,
        .notes.items =
            arena_take(arena, MOST_NOTES_OF_A_NODE * network->node_count, sizeof(struct note))};
    for (size_t i = 0; i < network->node_count; i++) {
        const struct report *node = &network->nodes[i];
        if (node->state == NODE_WAITING || node->state == NODE_DOWN)
            add(&writer, i, NOTE_REASON, " is %s: %s", node_state_names[node->state], node->reason);
    }
    for (size_t i = 0; i < network->node_count; i++) {
        add_rate(&writer, i);
        add_counts(&writer, i);
    }
    return writer.notes;
}
