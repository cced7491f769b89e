#include "ring/monitor/band_plan.h"

#include <math.h>

#include "base/bounds.h"
#include "config/bands.h"
#include "problem/bands/covariances.h"
#include "problem/kind.h"
#include "ring/core/topology.h"
#include "wire/spectrum_codec.h"

#define HOPS_IN_BATCH 8
/* A second signal gains over 1 dB. A node with fewer channels would be sending most of them. */
#define CHANNELS_FOR_TWO_SIGNALS 3
#define MOST_COVARIANCE_BYTES (256 * MIB)
#define MOST_FRAMES_IN_BATCH 256

/* Bytes of a step's gather and order apart from the spectra, of the seal on each, and of what goes
 * with each signal. */
#define GATHER_BYTES 30
#define ORDER_BYTES 40
#define SEAL_BYTES 24
#define SIGNAL_BYTES 18
#define CLOCK_BYTES 28
/* The rest of a budget is left for starting the run, and for status polls. */
#define SPENT_SHARE 0.97
/* Margins in dB. Below the first, fewer signals with a finer step do better. */
#define USEFUL_MARGIN 19
#define LEAST_MARGIN 8
#define MARGIN_FOR_ALL_CHANNELS 21

/* What one node sends in each step, as an average over the token's round. */
struct load {
    double signals, header_bytes;
};

/* Who needs other nodes' signals, in one branch of the tree. */
struct audience {
    size_t writers, learners;
};

static size_t channels_of(struct network_facts facts, size_t node)
{
    return facts.shapes[node].channels[ROLE_INPUT];
}

static size_t sent_by(const struct config *config, struct network_facts facts, size_t node)
{
    return bands_signals_sent(config, facts.sizes.bands.directions, channels_of(facts, node));
}

/* The signals of the largest local problem, which is that of some output's node. */
static size_t most_signals(const struct config *config, struct network_facts facts,
                           size_t directions)
{
    size_t most = 0;
    for (size_t node = 0; node < config->node_count; node++) {
        size_t each = config->nodes[node].target_count > 0 ? directions : 1;
        most = max_size(most, channels_of(facts, node) + (config->node_count - 1) * each);
    }
    return most;
}

static size_t widest_node(const struct config *config, struct network_facts facts)
{
    size_t widest = 0;
    for (size_t node = 0; node < config->node_count; node++)
        widest = max_size(widest, channels_of(facts, node));
    return widest;
}

static struct audience audience_of(const struct config *config, struct network_facts facts,
                                   size_t node)
{
    bool writes = config->nodes[node].target_count > 0;
    bool learns = facts.sizes.bands.has_turns && facts.settings->learn &&
                  sent_by(config, facts, node) < channels_of(facts, node);
    return (struct audience){writes, !writes && learns};
}

/* Adds what crosses the link above `child`, both ways. */
static void add_link(const struct config *config, struct network_facts facts,
                     struct topology *topology, size_t child, struct load *loads)
{
    size_t root = config->outputs[0].node, parent = topology_parent(topology, root, child);
    struct audience branch = {0}, all = {0};
    for (size_t node = 0; node < config->node_count; node++) {
        struct audience own = audience_of(config, facts, node);
        all.learners += own.learners;
        if (topology_branch(topology, root, parent, node) != child)
            continue;
        branch = (struct audience){branch.writers + own.writers, branch.learners + own.learners};
        loads[child].signals += (double)sent_by(config, facts, node);
        loads[child].header_bytes += facts.settings->blind ? CLOCK_BYTES : 0;
    }
    for (size_t node = 0; node < config->node_count; node++) {
        bool is_inside = topology_branch(topology, root, parent, node) == child;
        struct audience own = is_inside ? audience_of(config, facts, node) : (struct audience){0};
        size_t sent = sent_by(config, facts, node);
        if (branch.writers > own.writers)
            loads[parent].signals += (double)sent;
        else if (sent > 0 && all.learners > 0)
            loads[parent].signals +=
                (double)(branch.learners - own.learners) / (double)all.learners;
    }
    double seal = config->key_file ? SEAL_BYTES : 0;
    loads[child].header_bytes += GATHER_BYTES + seal;
    loads[parent].header_bytes += ORDER_BYTES + seal;
}

static struct load *loads_of(struct arena *arena, const struct config *config,
                             struct network_facts facts)
{
    struct load *loads = arena_take(arena, config->node_count, sizeof *loads);
    struct topology topology = topology_create(arena, config);
    topology_set(&topology, NULL, config->outputs[0].node);
    for (size_t node = 0; node < config->node_count; node++)
        if (node != config->outputs[0].node && topology_has(&topology, node))
            add_link(config, facts, &topology, node, loads);
    return loads;
}

static double steps_in_batch(const struct config *config, struct network_facts facts)
{
    struct settings settled = *facts.settings;
    settled.batch = facts.sizes.batch;
    settled.bands = facts.sizes.bands;
    return (double)config_slicing(config, &settled).per_batch;
}

static double frames_in_batch(struct sizes sizes)
{
    return 2 * (double)sizes.batch / (double)sizes.bands.frame;
}

/* The real and imaginary parts of one frame. */
static double parts_in_frame(struct sizes sizes)
{
    return (double)sizes.bands.frame + 2;
}

struct traffic *band_traffic(struct arena *arena, const struct config *config,
                             struct network_facts facts)
{
    struct traffic *traffic = arena_take(arena, config->node_count, sizeof *traffic);
    const struct load *loads = loads_of(arena, config, facts);
    double steps = steps_in_batch(config, facts);
    double bytes = parts_in_frame(facts.sizes) / 8 *
                   spectra_bits(facts.settings->coded ? facts.settings->margin : 0);
    if (facts.sizes.bands.signal_bytes > 0)
        bytes = fmin(bytes, (double)facts.sizes.bands.signal_bytes);
    for (size_t node = 0; node < config->node_count; node++)
        traffic[node] = (struct traffic){
            loads[node].signals * (bytes * frames_in_batch(facts.sizes) + SIGNAL_BYTES * steps) +
                loads[node].header_bytes * steps,
            (double)facts.shapes[node].raw_bytes * (double)facts.sizes.batch};
    return traffic;
}

/* Gives each signal its share of the budget, and returns the margin that this pays for. `least`
 * gets the budget that would pay for LEAST_MARGIN. */
static double share_budget(struct arena *scratch, const struct config *config,
                           struct network_facts *facts, double *least)
{
    const struct load *loads = loads_of(scratch, config, *facts);
    double signals = 0, headers = 0, raw = 0, parts = parts_in_frame(facts->sizes);
    for (size_t node = 0; node < config->node_count; node++) {
        signals += loads[node].signals;
        headers += loads[node].header_bytes + SIGNAL_BYTES * loads[node].signals;
        raw += (double)facts->shapes[node].raw_bytes * (double)facts->sizes.bands.frame / 2;
    }
    headers *= steps_in_batch(config, *facts) / frames_in_batch(facts->sizes);
    double bytes = (SPENT_SHARE * facts->settings->budget * raw - headers) / fmax(signals, 1);
    facts->sizes.bands.signal_bytes = (size_t)fmin(fmax(bytes, 1), 4 * parts);
    *least = (signals * spectra_bits(LEAST_MARGIN) * parts / 8 + headers) / raw / SPENT_SHARE;
    return signals > 0 ? spectra_margin(8 * bytes / parts) : INFINITY;
}

/* Any filter loses something, so a budget that pays for every channel is best spent on those. */
static bool affords_all_channels(struct arena *scratch, const struct config *config,
                                 struct network_facts *facts)
{
    struct network_facts all = *facts;
    double least;
    all.sizes.bands.directions = max_size(widest_node(config, all), all.sizes.bands.directions);
    if (facts->settings->directions > 0 || config->filter_file ||
        most_signals(config, all, all.sizes.bands.directions) > MAX_BAND_SIGNALS / 2 ||
        share_budget(scratch, config, &all, &least) < MARGIN_FOR_ALL_CHANNELS)
        return false;
    *facts = all;
    return true;
}

/* The turns are given up first, since a second signal gains more for the same bytes. */
static enum status meet_budget(struct arena *scratch, const struct config *config,
                               struct network_facts *facts, size_t fewest, struct error *error)
{
    const struct settings *settings = facts->settings;
    struct band_sizes *bands = &facts->sizes.bands;
    double least, margin, enough = fmin(USEFUL_MARGIN, settings->margin);
    if (affords_all_channels(scratch, config, facts))
        return STATUS_OK;
    while ((margin = share_budget(scratch, config, facts, &least)) < enough &&
           (bands->has_turns || bands->directions > fewest)) {
        bands->directions -= !bands->has_turns;
        bands->has_turns = !bands->has_turns;
    }
    if (margin >= LEAST_MARGIN)
        return STATUS_OK;
    return bad_input(error,
                     "%s: run.budget is %g, but the fewest and coarsest signals need %g of the raw "
                     "bytes; set it to that at least",
                     settings->run_place, settings->budget, ceil(least * 1000) / 1000);
}

static size_t usual_directions(const struct config *config, struct network_facts facts)
{
    bool takes_two = widest_node(config, facts) >= CHANNELS_FOR_TWO_SIGNALS &&
                     most_signals(config, facts, 2) <= MAX_BAND_SIGNALS / 2;
    return takes_two && (facts.settings->learn || !config->filter_file) ? 2 : 1;
}

static enum status check_size(const struct config *config, struct network_facts facts,
                              struct error *error)
{
    const struct settings *settings = facts.settings;
    struct sizes sizes = facts.sizes;
    size_t signals = most_signals(config, facts, sizes.bands.directions),
           hop = sizes.bands.frame / 2;
    if (signals > MAX_BAND_SIGNALS)
        return bad_input(error,
                         "%s: a node's own channels and the others' signals make %zu, and %s takes "
                         "%d; use fewer channels, nodes or run.directions",
                         settings->problem_place, signals, settings->problem.kind->name,
                         MAX_BAND_SIGNALS);
    if (covariances_bytes(signals, hop + 1) > MOST_COVARIANCE_BYTES)
        return bad_input(
            error, "%s: %zu signals in frames of %zu take too much memory; lower problem.stft",
            settings->problem_place, signals, sizes.bands.frame);
    if (sizes.batch < hop || sizes.batch > MOST_FRAMES_IN_BATCH * hop)
        return bad_input(error,
                         "%s: run.batch is %zu samples, but with frames of %zu it must be from %zu "
                         "to %zu; remove it to get %zu",
                         settings->run_place, sizes.batch, sizes.bands.frame, hop,
                         MOST_FRAMES_IN_BATCH * hop, HOPS_IN_BATCH * hop);
    return STATUS_OK;
}

enum status band_plan(struct arena *scratch, const struct config *config,
                      struct network_facts *facts, struct error *error)
{
    const struct settings *settings = facts->settings;
    size_t fewest = max_size(settings->directions, config->filter_file ? config->target_count : 1);
    size_t usual = settings->directions > 0 ? 0 : usual_directions(config, *facts);
    facts->sizes.bands = (struct band_sizes){.frame = bands_frame(settings, settings->rate),
                                             .directions = max_size(usual, fewest),
                                             .has_turns = true};
    if (settings->batch_is_open)
        facts->sizes.batch = HOPS_IN_BATCH * facts->sizes.bands.frame / 2;
    if (settings->budget > 0 && config->node_count <= MAX_BAND_SIGNALS)
        TRY(meet_budget(scratch, config, facts, fewest, error));
    return check_size(config, *facts, error);
}
