#include "config/filter_file.h"

#include <string.h>

#include "base/bounds.h"
#include "base/text.h"
#include "config/saved_targets.h"
#include "problem/kind.h"

static const struct saved_node *find_node(const struct filter_file *file, const char *name)
{
    for (size_t i = 0; i < file->node_count; i++)
        if (strcmp(file->nodes[i].name, name) == 0)
            return &file->nodes[i];
    return NULL;
}

static struct matrix channel_rows(struct matrix block, size_t channel, size_t each)
{
    return matrix_rows(block, channel * each, each);
}

/* The weights that make the output. In bands, `weights` is only a summary. */
static struct matrix applied(const struct saved_block *block)
{
    return block->bands.cols > 0 ? block->bands : block->weights;
}

/* A saved node whose block is zero adds nothing to the output, so the run may do without it: that
 * is what choosing nodes with a penalty is for. */
static enum status fit_nodes(const struct config *config, const struct filter_file *file,
                             struct error *error)
{
    for (const struct node_config *node = config->nodes; node < config->nodes + config->node_count;
         node++) {
        struct suggestion suggestion = {.typed = node->name};
        if (!node->streams[ROLE_INPUT].path || find_node(file, node->name))
            continue;
        for (size_t i = 0; i < file->node_count; i++)
            suggestion_offer(&suggestion, file->nodes[i].name);
        return bad_input(error, "%s has no node \"%s\" (%s)", file->path, node->name,
                         suggestion_hint(&suggestion).text);
    }
    for (const struct saved_node *saved = file->nodes; saved < file->nodes + file->node_count;
         saved++) {
        size_t node;
        bool has_input = config_find_node(config, saved->name, &node, error) == STATUS_OK &&
                         config->nodes[node].streams[ROLE_INPUT].path;
        if (!has_input && !matrix_is_zero(applied(&saved->blocks[SIDE_MAIN])))
            return bad_input(error,
                             "%s uses the channels of node \"%s\", and this network has no such "
                             "node with an input; add it, or train without it",
                             file->path, saved->name);
    }
    error->status = STATUS_OK;
    return STATUS_OK;
}

static enum status fit_problem(const struct problem *problem, const struct filter_file *file,
                               struct error *error)
{
    if (problem->kind->in_bands && file->frame == 0)
        return bad_input(error,
                         "%s has no `band_filter`, which %s needs; save the filter of a run of "
                         "that kind with --json",
                         file->path, problem->kind->name);
    if (!problem->kind->in_bands && file->frame > 0)
        return bad_input(error,
                         "%s has a filter for each frequency band, which %s cannot apply; set "
                         "problem.kind to mwf",
                         file->path, problem->kind->name);
    if (problem->frame > 0 && problem->frame != file->frame)
        return bad_input(error,
                         "%s has frames of %zu samples, but problem.stft is %zu; set it to %zu",
                         file->path, file->frame, problem->frame, file->frame);
    if (file->taps != problem->taps)
        return bad_input(error, "%s has %zu tap%s, but problem.taps is %zu; set it to %zu",
                         file->path, file->taps, plural(file->taps), problem->taps, file->taps);
    if (problem->outputs > 0 && problem->outputs != file->outputs)
        return bad_input(error, "%s has %zu output%s, but problem.outputs is %zu; set it to %zu",
                         file->path, file->outputs, plural(file->outputs), problem->outputs,
                         file->outputs);
    return STATUS_OK;
}

enum status filter_file_load(struct arena *arena, const struct config *config,
                             const struct settings *settings, struct filter_file *file,
                             struct error *error)
{
    struct buffer text = {0};
    enum status status = buffer_read_file(&text, config->filter_file, MAX_FRAME_BYTES, error);
    if (status == STATUS_OK)
        status = filter_json_parse(arena, config->filter_file, buffer_span(&text), file, error);
    buffer_free(&text);
    if (status == STATUS_OK)
        status = fit_nodes(config, file, error);
    if (status == STATUS_OK)
        status = fit_problem(&settings->problem, file, error);
    if (status == STATUS_OK && file->frame > 0)
        status = saved_targets_match(arena, config, file, error);
    if (status != STATUS_OK)
        error_prefix(error, "%s", config->filter_file_place);
    return status;
}

/* For each of the node's channels, its place in the saved block. A name that repeats is matched in
 * order. As with nodes, a saved channel whose weights are zero may be left out. */
static enum status match_channels(struct arena *arena, const struct filter_file *file,
                                  const struct saved_block *saved, const struct saved_block *now,
                                  size_t *places, struct error *error)
{
    bool *taken = arena_take(arena, saved->channel_count, sizeof *taken);
    for (size_t c = 0; c < now->channel_count; c++) {
        struct suggestion suggestion = {.typed = now->channels[c]};
        size_t place = 0;
        while (place < saved->channel_count &&
               (taken[place] || strcmp(saved->channels[place], now->channels[c]) != 0))
            place++;
        if (place < saved->channel_count) {
            taken[places[c] = place] = true;
            continue;
        }
        for (size_t i = 0; i < saved->channel_count; i++)
            suggestion_offer(&suggestion, saved->channels[i]);
        return bad_input(error, "%s has no weights for its channel \"%s\" (%s)", file->path,
                         now->channels[c], suggestion_hint(&suggestion).text);
    }
    size_t each = saved->bands.cols > 0 ? file->target_count : file->taps;
    for (size_t i = 0; i < saved->channel_count; i++)
        if (!taken[i] && !matrix_is_zero(channel_rows(applied(saved), i, each)))
            return bad_input(error,
                             "%s uses its channel \"%s\", which it does not read now; add that to "
                             "`channels`, or train without it",
                             file->path, saved->channels[i]);
    return STATUS_OK;
}

static struct matrix reordered(struct arena *arena, struct matrix saved, const size_t *places,
                               size_t count, size_t each)
{
    struct matrix block = matrix_zeros(arena, count * each, saved.cols);
    for (size_t c = 0; c < count && saved.cols > 0; c++)
        matrix_copy(channel_rows(block, c, each), channel_rows(saved, places[c], each));
    return block;
}

enum status filter_file_block(struct arena *arena, const struct filter_file *file, const char *node,
                              enum side side, const struct input_shape *shape,
                              struct saved_block *block, struct error *error)
{
    enum role role = side == SIDE_MAIN ? ROLE_INPUT : ROLE_SECOND;
    const struct saved_node *saved_node = find_node(file, node);
    size_t count = shape->channels[role], *places = arena_take(arena, count, sizeof *places);
    *block = (struct saved_block){.channels = shape->names[role], .channel_count = count};
    if (count == 0 || !saved_node)
        return STATUS_OK;
    const struct saved_block *saved = &saved_node->blocks[side];
    if (side != SIDE_MAIN && saved->channel_count == 0)
        return STATUS_OK; /* the partner filter is then learned from its random start */
    if (match_channels(arena, file, saved, block, places, error) != STATUS_OK) {
        error_prefix(error, "node \"%s\"", node);
        return error->status;
    }
    block->weights = reordered(arena, saved->weights, places, count, file->taps);
    block->patterns = reordered(arena, saved->patterns, places, count, file->taps);
    if (saved->bands.cols == 0)
        return STATUS_OK;
    block->bands = reordered(arena, saved->bands, places, count, file->target_count);
    return saved_targets_check(file, node, shape, error);
}

/* Appends the pre-filters as a configuration gives them. */
static void describe(const struct prefilters *prefilters, struct buffer *text)
{
    if (prefilters->highpass > 0)
        buffer_printf(text, ", highpass: %.9g", prefilters->highpass);
    if (prefilters->bandpass[1] > 0)
        buffer_printf(text, ", bandpass: [%.9g, %.9g]", prefilters->bandpass[0],
                      prefilters->bandpass[1]);
    if (prefilters->lowpass > 0)
        buffer_printf(text, ", lowpass: %.9g", prefilters->lowpass);
    for (size_t i = 0; i < prefilters->notch_count; i++)
        buffer_printf(text, "%s%.9g%s", i == 0 ? ", notch: [" : ", ", prefilters->notches[i],
                      i + 1 == prefilters->notch_count ? "]" : "");
    if (text->size == 0)
        buffer_printf(text, ", no pre-filter");
}

static bool same_notches(const struct prefilters *a, const struct prefilters *b)
{
    for (size_t i = 0; i < a->notch_count; i++) {
        size_t j = 0;
        while (j < b->notch_count && b->notches[j] != a->notches[i])
            j++;
        if (j == b->notch_count)
            return false;
    }
    return a->notch_count == b->notch_count;
}

bool filter_file_differs(const struct filter_file *file, const struct prefilters *prefilters,
                         double rate, struct error *warning)
{
    const struct prefilters *trained = &file->prefilters;
    if (file->has_prefilters &&
        (trained->highpass != prefilters->highpass || trained->lowpass != prefilters->lowpass ||
         trained->bandpass[0] != prefilters->bandpass[0] ||
         trained->bandpass[1] != prefilters->bandpass[1] || !same_notches(trained, prefilters))) {
        struct buffer then = {0}, now = {0};
        describe(trained, &then);
        describe(prefilters, &now);
        error_set(warning, STATUS_OK,
                  "the pre-filters differ: %s was trained with %s, and this run has %s; the filter "
                  "may not suit these signals",
                  file->path, (const char *)then.data + 2, (const char *)now.data + 2);
        buffer_free(&then);
        buffer_free(&now);
        return true;
    }
    error_set(warning, STATUS_OK, "%s was trained at %g samples a second, and this run has %g",
              file->path, file->rate, rate);
    return !rates_agree(file->rate, rate);
}
