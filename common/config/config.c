#include "config/config.h"

#include <limits.h>
#include <math.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "base/bounds.h"
#include "problem/kind.h"

/* The frames of a node with its own clock end anywhere in a slice, and wait for the rest of that.
 */
#define SHORTEST_WAIT_SECONDS 0.008

void config_free(struct config *config)
{
    arena_free(&config->arena);
}

enum status config_find_node(const struct config *config, const char *name, size_t *node,
                             struct error *error)
{
    struct suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < config->node_count; i++) {
        if (strcmp(config->nodes[i].name, name) == 0) {
            *node = i;
            return STATUS_OK;
        }
    }
    for (size_t i = 0; i < config->node_count; i++)
        suggestion_offer(&suggestion, config->nodes[i].name);
    return bad_input(error, "there is no node \"%s\" (%s)", name,
                     suggestion_hint(&suggestion).text);
}

enum status config_find_self(const struct config *config, const char *name, size_t *self,
                             struct error *error)
{
    char host[HOST_NAME_MAX + 1] = "";
    gethostname(host, sizeof host - 1);
    if (config_find_node(config, name ? name : host, self, error) == STATUS_OK)
        return STATUS_OK;
    host[strcspn(host, ".")] = '\0';
    if (!name && config_find_node(config, host, self, error) == STATUS_OK)
        return STATUS_OK;
    return bad_input(error, "%s: %s%s", config->path, error->text,
                     name ? "" : "; that is this host's name, so give the node's with --node NAME");
}

size_t config_node_with(const struct config *config, enum role role)
{
    for (size_t i = 0; i < config->node_count; i++)
        if (config->nodes[i].streams[role].path)
            return i;
    return NO_NODE;
}

bool config_reads_lsl(const struct config *config)
{
    for (size_t i = 0; i < config->node_count; i++)
        for (enum role role = 0; role < ROLE_COUNT; role++)
            if (config->nodes[i].streams[role].is_lsl &&
                !spec_has_markers(&config->nodes[i].streams[role]))
                return true;
    return false;
}

size_t config_neighbour_count(const struct config *config, size_t node)
{
    return config->meshed ? config->node_count - 1 : config->nodes[node].neighbour_count;
}

size_t config_neighbour(const struct config *config, size_t node, size_t index)
{
    return config->meshed ? index + (index >= node) : config->nodes[node].neighbours[index];
}

bool config_linked(const struct config *config, size_t a, size_t b)
{
    for (size_t i = 0; !config->meshed && i < config->nodes[a].neighbour_count; i++)
        if (config->nodes[a].neighbours[i] == b)
            return true;
    return config->meshed && a != b;
}

bool config_uses_labels(const struct config *config, const struct settings *settings)
{
    return (problem_needs(&settings->problem) & (NEEDS_SECOND | NEEDS_LABELS)) == NEEDS_SECOND &&
           config_node_with(config, ROLE_LABELS) != NO_NODE;
}

static double latency_of(const struct config *config, const struct settings *settings)
{
    return config->output_count > 0 ? settings->latency : 0;
}

/* A sample waits for its whole frame in any case, so a slice is the latency less a hop. A live run
 * is there to be listened to, and goes hop by hop unless it is given a latency. */
static struct slicing slicing_in_hops(const struct settings *settings)
{
    size_t hop = settings->bands.frame / 2, frames = (settings->batch + hop - 1) / hop;
    if (settings->latency == 0 && !settings->live)
        return (struct slicing){settings->batch, 1};
    double hops = fmax(floor(settings->latency * settings->rate / (double)hop + 1e-9) - 1, 1);
    size_t slices = (size_t)ceil((double)frames / hops);
    while (frames % slices != 0)
        slices++;
    return (struct slicing){settings->batch, slices};
}

struct slicing config_input_slicing(const struct config *config, const struct settings *settings)
{
    struct slicing slicing = config_slicing(config, settings);
    if (settings->bands.frame == 0 || slicing.per_batch == 1)
        return slicing;
    bool may_drift = settings->blind;
    for (size_t i = 0; i < config->node_count; i++)
        may_drift |= config->nodes[i].streams[ROLE_INPUT].clock != CLOCK_NONE;
    if (!may_drift)
        return slicing;
    size_t finest = slicing_of(slicing.batch, SHORTEST_WAIT_SECONDS, settings->rate).per_batch;
    slicing.per_batch *= max_size(finest / slicing.per_batch, 1);
    return slicing;
}

struct slicing config_slicing(const struct config *config, const struct settings *settings)
{
    if (settings->bands.frame > 0)
        return slicing_in_hops(settings);
    return slicing_of(settings->batch, latency_of(config, settings), settings->rate);
}

struct batcher_options config_batcher_options(const struct config *config,
                                              const struct settings *settings, size_t node)
{
    /* A clatter is no fault of a microphone, so in bands no memory is guarded from outliers. */
    bool in_bands = settings->problem.kind->in_bands;
    return (struct batcher_options){.node = config->nodes[node].name,
                                    .batch = settings->batch,
                                    .memory = in_bands ? 0 : settings->memory,
                                    .keeps_drift = in_bands,
                                    .live = settings->live,
                                    .precision = settings->precision,
                                    .taps = settings->problem.taps,
                                    .prefilters = settings->prefilters,
                                    .latency = latency_of(config, settings),
                                    .rate = settings->rate};
}

enum status config_check_addresses(const struct config *config, struct error *error)
{
    for (const struct node_config *node = config->nodes; node < config->nodes + config->node_count;
         node++) {
        const struct address *address = &node->address;
        if (address->port == 0)
            return bad_input(error,
                             "%s: node \"%s\" has no address; give it one, such as 127.0.0.1:7401",
                             node->place, node->name);
        if (!address_is_loopback(address) && !config->insecure && !config->key_file)
            return bad_input(
                error,
                "%s: node \"%s\": %s is beyond loopback, where anyone could read the "
                "signals and control the run; set key_file to a key from `dasfctl keygen`, "
                "or `insecure: true` to accept that",
                node->place, node->name, address_text(address).text);
        for (const struct node_config *earlier = config->nodes; earlier < node; earlier++)
            if (earlier->address.port == address->port &&
                strcasecmp(earlier->address.host, address->host) == 0)
                return bad_input(error,
                                 "%s: node \"%s\": %s is also the address of node \"%s\"; give "
                                 "each its own port",
                                 node->place, node->name, address_text(address).text,
                                 earlier->name);
    }
    return STATUS_OK;
}
