#include "json.h"

#include <math.h>

json_t *json_measure(double value)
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
            json_array_append_new(row, json_measure(AT(matrix, i, j)));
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

static json_t *json_node(const struct picture *picture, const struct report *node)
{
    static const char *const keys[SIDES][2] = {{"channels", "filter"},
                                               {"second_channels", "second_filter"}};
    bool has_reason = node->state == NODE_WAITING || node->state == NODE_DOWN;
    json_t *object = json_pack(
        "{ss ss ss* sI sI sI}", "name", node->name, "state", node_state_names[node->state],
        "reason", has_reason ? node->reason : NULL, "samples", (json_int_t)node->samples,
        "bytes_sent", (json_int_t)node->bytes_sent, "bytes_raw", (json_int_t)node->bytes_raw);
    json_object_set_new(object, "missing_samples", json_integer((json_int_t)node->missing));
    if (picture->live) {
        json_object_set_new(object, "lag", json_measure(node->lag));
        json_object_set_new(object, "late_batches", json_integer((json_int_t)node->late));
        json_object_set_new(object, "dropped_rows", json_integer((json_int_t)node->dropped));
    }
    if (node->data_age > 0)
        json_object_set_new(object, "data_age", json_measure(node->data_age));
    for (enum side side = 0; side < SIDES && picture->with_filter; side++) {
        const struct shown_filter *shown = &node->filters[side];
        if (side != SIDE_MAIN && picture_outputs(picture, side) == 0)
            continue;
        json_object_set_new(object, keys[side][0],
                            json_texts(shown->channels, shown->channel_count));
        json_object_set_new(object, keys[side][1], json_matrix(shown->block));
    }
    return object;
}

json_t *json_picture(const struct picture *picture)
{
    struct progress progress = picture->progress;
    bool has_reason = picture->state == RUN_WAITING || picture->state == RUN_FAILED;
    json_t *nodes = json_array();
    for (size_t i = 0; i < picture->node_count; i++)
        json_array_append_new(nodes, json_node(picture, &picture->nodes[i]));
    return json_pack(
        "{ss ss* sI so so so sI so* so so}", "state", run_state_names[picture->state], "reason",
        has_reason ? picture->reason.text : NULL, "iteration", (json_int_t)progress.iteration,
        "objective", json_measure(progress.iteration > 0 ? progress.objective : NAN),
        "stationarity", json_measure(progress.iteration > 0 ? progress.stationarity : NAN),
        "weight", json_measure(progress.weight), "taps", (json_int_t)picture->taps,
        "skipped_batches", picture->live ? json_integer((json_int_t)progress.skipped) : NULL,
        "warnings", json_texts(picture->warnings, picture->warning_count), "nodes", nodes);
}

void json_print(json_t *value)
{
    json_dumpf(value, stdout, 0);
    putchar('\n');
    json_decref(value);
}
