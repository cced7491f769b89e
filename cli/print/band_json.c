#include "print/band_json.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

/* Spectra are floats, so more than 7 digits would only double the size of the file. */
static json_t *json_part(double value)
{
    char text[32];
    if (value == 0 || !isfinite(value))
        return value == 0 ? json_integer(0) : json_null();
    snprintf(text, sizeof text, "%.7g", value);
    return json_real(strtod(text, NULL));
}

static json_t *json_bands(struct matrix weights, size_t row)
{
    json_t *bands = json_array();
    for (size_t part = 0; part < weights.cols; part += 2)
        json_array_append_new(bands, json_pack("[oo]", json_part(AT(weights, row, part)),
                                               json_part(AT(weights, row, part + 1))));
    return bands;
}

static json_t *json_channels(struct matrix weights, size_t target_count)
{
    json_t *channels = json_array();
    for (size_t row = 0; row < weights.rows; row += target_count) {
        json_t *targets = json_array();
        for (size_t target = 0; target < target_count; target++)
            json_array_append_new(targets, json_bands(weights, row + target));
        json_array_append_new(channels, targets);
    }
    return channels;
}

void band_json_add(const struct network_status *network, json_t *state, json_t *nodes)
{
    const struct band_filter *filter = &network->bands;
    json_t *targets = json_array();
    for (size_t i = 0; i < filter->target_count; i++)
        json_array_append_new(targets, json_pack("{ss ss?}", "node",
                                                 network->nodes[filter->targets[i].node].name,
                                                 "channel", filter->targets[i].channel));
    json_object_set_new(state, "stft", json_integer((json_int_t)filter->frame));
    json_object_set_new(state, "targets", targets);
    for (size_t i = 0; i < network->node_count; i++)
        json_object_set_new(json_array_get(nodes, i), "band_filter",
                            json_channels(filter->weights[i], filter->target_count));
}

/* Jansson has one precision for a whole value. With its usual 17 digits, a weight that was rounded
 * to 0.1 would come out as 0.10000000000000001. */
size_t band_json_flags(const json_t *value)
{
    return json_object_get(value, "targets") ? JSON_REAL_PRECISION(DBL_DIG) : 0;
}
