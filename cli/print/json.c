/* Builds the JSON that --json prints. Scripts rely on these keys. */
#include "print/json.h"

#include <math.h>

#include "config/filter_json.h"
#include "config/settings.h"
#include "print/band_json.h"
#include "print/quality.h"

json_t *json_number_or_null(double value)
{
    if (value == 0)
        return json_integer(0); /* never -0.0 */
    return isfinite(value) ? json_real(value) : json_null();
}

json_t *json_matrix(struct matrix matrix)
{
    json_t *rows = json_array();
    for (size_t i = 0; i < matrix.rows; i++) {
        json_t *row = json_array();
        for (size_t j = 0; j < matrix.cols; j++)
            json_array_append_new(row, json_number_or_null(AT(matrix, i, j)));
        json_array_append_new(rows, row);
    }
    return rows;
}

json_t *json_texts(const char *const *texts, size_t count)
{
    json_t *list = json_array();
    for (size_t i = 0; i < count; i++)
        json_array_append_new(list, json_string(texts[i]));
    return list;
}

static json_t *json_node(const struct network_status *network, const struct report *node)
{
    static const char *const keys[SIDES][3] = {
        {"channels", "filter", "patterns"},
        {"second_channels", "second_filter", "second_patterns"}};
    bool has_reason = node->state == NODE_WAITING || node->state == NODE_DOWN;
    json_t *object = json_pack(
        "{ss ss ss* sI sI sI}", "name", node->name, "state", node_state_names[node->state],
        "reason", has_reason ? node->reason : NULL, "samples", (json_int_t)node->samples,
        "bytes_sent", (json_int_t)node->bytes_sent, "bytes_raw", (json_int_t)node->bytes_raw);
    json_object_set_new(object, "missing_samples", json_integer((json_int_t)node->missing));
    if (network->seconds > 0 && node->state != NODE_DOWN)
        json_object_set_new(object, "bits_per_second",
                            json_number_or_null(network_status_bit_rate(network, node)));
    if (network->live) {
        json_object_set_new(object, "lag", json_number_or_null(node->lag));
        json_object_set_new(object, "late_batches", json_integer((json_int_t)node->late));
        json_object_set_new(object, "dropped_rows", json_integer((json_int_t)node->dropped));
        for (enum incident incident = 0; incident < INCIDENTS; incident++)
            json_object_set_new(object, incident_types[incident].name,
                                json_integer((json_int_t)node->incidents[incident]));
    }
    if (node->measured_rate > 0)
        json_object_set_new(object, "measured_rate", json_number_or_null(node->measured_rate));
    if (node->has_clock) {
        json_object_set_new(object, "clock_ppm", json_number_or_null(node->clock_ppm));
        json_object_set_new(object, "clock_offset", json_number_or_null(node->clock_offset));
    }
    if (node->retry_in > 0)
        json_object_set_new(object, "retry_in", json_number_or_null(node->retry_in));
    if (node->data_age > 0)
        json_object_set_new(object, "data_age", json_number_or_null(node->data_age));
    for (enum side side = 0; side < SIDES && network->with_filter; side++) {
        const struct shown_filter *shown = &node->filters[side];
        if (side != SIDE_MAIN && network_status_outputs(network, side) == 0)
            continue;
        json_object_set_new(object, keys[side][0],
                            json_texts(shown->channels, shown->channel_count));
        json_object_set_new(object, keys[side][1], json_matrix(shown->block));
        bool known = shown->patterns.cols > 0 || shown->block.rows == 0;
        json_object_set_new(object, keys[side][2],
                            known ? json_matrix(shown->patterns) : json_null());
    }
    return object;
}

void json_add_quality(json_t *object, const char *kind_name, struct quality quality)
{
    const struct kind *kind = quality_kind(kind_name);
    json_object_set_new(object, "quality",
                        kind && quality.iteration > 0
                            ? json_pack("{ss so ss}", "name", kind->quality_name, "value",
                                        json_number_or_null(quality.value), "unit",
                                        kind->quality_unit)
                            : json_null());
    if (quality.values.cols > 0) {
        json_t *rows = json_matrix(quality.values);
        json_object_set(object, "values", json_array_get(rows, 0));
        json_decref(rows);
    }
}

static json_t *json_numbers(const double *numbers, size_t count)
{
    json_t *list = json_array();
    for (size_t i = 0; i < count; i++)
        json_array_append_new(list, json_number_or_null(numbers[i]));
    return list;
}

/* The pre-filters that are on in the run's own settings, or null if no node has told them. */
static json_t *json_prefilters(const char *settings_text)
{
    struct arena arena = {0};
    struct settings settings;
    struct error error;
    json_t *object = json_null();
    if (settings_text && settings_parse(&arena, settings_text, &settings, &error) == STATUS_OK) {
        const struct prefilters *on = &settings.prefilters;
        object = json_pack("{so* so* so* so*}", "highpass",
                           on->highpass > 0 ? json_real(on->highpass) : NULL, "lowpass",
                           on->lowpass > 0 ? json_real(on->lowpass) : NULL, "bandpass",
                           on->bandpass[1] > 0 ? json_numbers(on->bandpass, 2) : NULL, "notch",
                           on->notch_count > 0 ? json_numbers(on->notches, on->notch_count) : NULL);
    }
    arena_free(&arena);
    return object;
}

/* What a saved filter was trained with. config/filter_json.c reads it back for `filter_file`. */
static void add_training(const struct network_status *network, json_t *state)
{
    int version = network->bands.frame > 0 ? FILTER_FILE_VERSION : FILTER_FILE_PLAIN_VERSION;
    json_object_set_new(state, "version", json_integer(version));
    json_object_set_new(state, "kind", network->kind ? json_string(network->kind) : json_null());
    json_object_set_new(state, "rate", network->rate > 0 ? json_real(network->rate) : json_null());
    json_object_set_new(state, "prefilters", json_prefilters(network->settings));
}

json_t *json_network_status(const struct network_status *network)
{
    struct progress progress = network->progress;
    bool has_reason = network->state == RUN_WAITING || network->state == RUN_FAILED;
    json_t *nodes = json_array();
    for (size_t i = 0; i < network->node_count; i++)
        json_array_append_new(nodes, json_node(network, &network->nodes[i]));
    json_t *state = json_pack(
        "{ss ss* sI so so so sI so* so}", "state", run_state_names[network->state], "reason",
        has_reason ? network->reason.text : NULL, "iteration", (json_int_t)progress.iteration,
        "objective", json_number_or_null(progress.iteration > 0 ? progress.objective : NAN),
        "stationarity", json_number_or_null(progress.iteration > 0 ? progress.stationarity : NAN),
        "weight", json_number_or_null(progress.weight), "taps", (json_int_t)network->taps,
        "skipped_batches", network->live ? json_integer((json_int_t)progress.skipped) : NULL,
        "warnings", json_texts(network->warnings, network->warning_count));
    json_add_quality(state, network->kind, network->quality);
    json_object_set_new(state, "learning", json_boolean(!mode_is_frozen(network->mode)));
    const struct report *busiest = network_status_busiest(network);
    json_object_set_new(state, "busiest_node", busiest ? json_string(busiest->name) : json_null());
    json_object_set_new(
        state, "busiest_bits_per_second",
        json_number_or_null(busiest ? network_status_bit_rate(network, busiest) : NAN));
    if (network->with_filter)
        add_training(network, state);
    if (network->with_filter && network->bands.frame > 0)
        band_json_add(network, state, nodes);
    json_object_set_new(state, "nodes", nodes);
    return state;
}

void json_print(json_t *value)
{
    json_dumpf(value, stdout, band_json_flags(value));
    putchar('\n');
    json_decref(value);
}
