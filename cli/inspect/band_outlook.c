#include "inspect/band_outlook.h"

#include <stdio.h>

#include "config/bands.h"
#include "math/stft.h"

static size_t signals_of(const struct config *config, const struct inspection *inspection,
                         size_t node)
{
    return bands_signals_sent(config, inspection->sizes.bands.directions,
                              inspection->shapes[node].channels[ROLE_INPUT]);
}

/* A node with an output hears the others anyway, and one that sends all of its channels has nothing
 * to learn. */
static bool holder_listens(const struct config *config, const struct inspection *inspection)
{
    bool has_learner = false;
    for (size_t i = 0; i < config->node_count; i++)
        has_learner |=
            config->nodes[i].target_count == 0 &&
            signals_of(config, inspection, i) < inspection->shapes[i].channels[ROLE_INPUT];
    return has_learner && inspection->sizes.bands.has_turns && config->settings.learn;
}

/* The most seconds that a sample waits: for its two frames, and for the rest of their slice. */
static double delay_of(const struct config *config, const struct inspection *inspection)
{
    struct settings settled = inspection_settings(config, inspection);
    size_t slices = config_slicing(config, &settled).per_batch, hop = settled.bands.frame / 2;
    size_t slice = (settled.batch + slices - 1) / slices;
    return (double)(hop + (slice > hop ? slice : hop)) / settled.rate;
}

void band_outlook_warn(const struct config *config, struct inspection *inspection)
{
    struct settings settled = inspection_settings(config, inspection);
    size_t frame = bands_frame(&settled, settled.rate), fitting = frame;
    double allowed = settled.latency * settled.rate + 1e-6; /* samples */
    if (settled.latency == 0 || settled.rate == 0 || (double)frame <= allowed)
        return;
    while (fitting > SHORTEST_FRAME && (double)fitting > allowed)
        fitting /= 2;
    inspection_warn(inspection,
                    "run.latency of %.4g ms cannot be met, as a sample waits for its whole frame "
                    "of %.4g ms; lower problem.stft to %zu, which takes %.4g ms",
                    1e3 * settled.latency, 1e3 * (double)frame / settled.rate, fitting,
                    1e3 * (double)fitting / settled.rate);
}

static void print_signals(const struct config *config, const struct inspection *inspection)
{
    size_t first = signals_of(config, inspection, 0);
    bool are_equal = true;
    for (size_t i = 1; i < config->node_count; i++)
        are_equal &= signals_of(config, inspection, i) == first;
    printf("  signals   ");
    if (are_equal)
        printf("%zu from each node", first);
    for (size_t i = 0; i < config->node_count && !are_equal; i++)
        printf("%s%zu from \"%s\"", i > 0 ? ", " : "", signals_of(config, inspection, i),
               config->nodes[i].name);
    putchar('\n');
}

static const char *learning_of(const struct config *config, const struct inspection *inspection)
{
    if (holder_listens(config, inspection))
        return "the token's holder listens to the others, to choose what it sends";
    if (!inspection->sizes.bands.has_turns)
        return "the token's holder does not listen to the others: run.budget does not pay for it";
    return "the token's holder need not listen: each node has an output, or sends all channels";
}

void band_outlook_print(const struct config *config, const struct inspection *inspection)
{
    struct sizes sizes = inspection->sizes;
    double ms = 1e3 / inspection->timing.rate; /* of a sample */
    if (config->settings.budget > 0)
        printf("\nTo keep within %.3g%% of the raw bytes:\n", 100 * config->settings.budget);
    else
        printf("\nWith a filter for each of %zu bands:\n", sizes.bands.frame / 2 + 1);
    printf("  frame     %zu samples, or %.0f ms\n", sizes.bands.frame,
           ms * (double)sizes.bands.frame);
    printf("  batch     %zu samples, or %.0f ms\n", sizes.batch, ms * (double)sizes.batch);
    if (config->node_count > 1)
        print_signals(config, inspection);
    if (config->node_count > 1 && config->settings.learn)
        printf("  learning  %s\n", learning_of(config, inspection));
    printf("  delay     up to %.0f ms, plus the time to send and compute\n",
           1e3 * delay_of(config, inspection));
}

void band_outlook_add(const struct config *config, const struct inspection *inspection,
                      json_t *result)
{
    size_t frame = inspection->sizes.bands.frame;
    json_object_update_new(result,
                           json_pack("{sI sf sb sf}", "stft", (json_int_t)frame, "stft_seconds",
                                     (double)frame / inspection->timing.rate, "holder_listens",
                                     holder_listens(config, inspection), "delay",
                                     delay_of(config, inspection)));
    for (size_t i = 0; i < config->node_count; i++)
        json_object_set_new(json_array_get(json_object_get(result, "nodes"), i), "signals",
                            json_integer((json_int_t)signals_of(config, inspection, i)));
}
