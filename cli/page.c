#include "page.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/bounds.h"
#include "json.h"
#include "template.h"

/* A cell of the heat map is one character: 'O' plus a level, which is 0 only for exactly zero. */
#define LEVELS 12
#define ZERO_CELL 'O'

/* One node's rows, as the pictures show them. */
struct band {
    size_t node, channels, taps;
    bool has_sign;
};

static struct band band_of(const struct digest *digest, size_t node)
{
    size_t rows = 0;
    for (size_t i = 0; i < digest->count; i++)
        rows = max_size(rows, digest->stretches[i].nodes[node].rows);
    size_t named =
        json_array_size(json_object_get(json_array_get(digest->nodes, node), "channels"));
    size_t taps = named > 0 && rows > 0 && rows % named == 0 ? rows / named : 1;
    return (struct band){node, rows / taps, taps, taps == 1 && digest->outputs == 1};
}

static size_t first_row(const struct stretch *stretch, size_t node)
{
    size_t row = 0;
    for (size_t k = 0; k < node; k++)
        row += stretch->nodes[k].rows;
    return row;
}

static double channel_value(const struct stretch *stretch, struct band band, size_t first,
                            size_t channel)
{
    if ((channel + 1) * band.taps > stretch->nodes[band.node].rows)
        return 0;
    const float *rows = stretch->rows + first + channel * band.taps;
    double norm = 0;
    for (size_t delay = 0; delay < band.taps; delay++)
        norm = hypot(norm, rows[delay]);
    return band.has_sign ? rows[0] : norm;
}

/* The first iterations are left out, as the random start would drown the rest. */
static double full_scale(const struct digest *digest)
{
    double scale = 0;
    for (size_t i = digest->count; i-- > 0 && (scale == 0 || i >= digest->count / 4);) {
        const struct stretch *stretch = &digest->stretches[i];
        for (size_t row = 0; row < stretch->row_count; row++)
            if (fabsf(stretch->rows[row]) > scale) /* fmax() here crashes GCC 12 on arm64 */
                scale = fabsf(stretch->rows[row]);
    }
    return scale;
}

static json_t *json_channels(const struct digest *digest, struct band band, double scale)
{
    json_t *channels = json_array();
    char cells[MOST_STRETCHES];
    size_t firsts[MOST_STRETCHES];
    for (size_t i = 0; i < digest->count; i++)
        firsts[i] = first_row(&digest->stretches[i], band.node);
    for (size_t c = 0; c < band.channels; c++) {
        double value = 0;
        for (size_t i = 0; i < digest->count; i++) {
            value = channel_value(&digest->stretches[i], band, firsts[i], c);
            double level = value == 0 ? 0 : ceil(LEVELS * sqrt(fmin(fabs(value) / scale, 1)));
            cells[i] = (char)(ZERO_CELL + (int)copysign(level, value));
        }
        json_array_append_new(channels, json_pack("{ss% so}", "cells", cells, digest->count, "last",
                                                  json_measure(value)));
    }
    return channels;
}

/* The first letter of a state. Trouble shows however short it was; else what held most. */
static char state_letter(const uint64_t states[NODE_STATES])
{
    enum node_state state = states[NODE_SILENT] > states[NODE_ACTIVE] ? NODE_SILENT : NODE_ACTIVE;
    state = states[NODE_DOWN] ? NODE_DOWN : states[NODE_WAITING] ? NODE_WAITING : state;
    return node_state_names[states[state] ? state : NODE_IDLE][0];
}

static json_t *json_node(const struct digest *digest, size_t node, double scale)
{
    const json_t *legend = json_array_get(digest->nodes, node);
    const struct digest_node *last = &digest->stretches[digest->count - 1].nodes[node];
    struct band band = band_of(digest, node);
    char states[MOST_STRETCHES];
    for (size_t i = 0; i < digest->count; i++)
        states[i] = state_letter(digest->stretches[i].nodes[node].states);
    return json_pack("{sO* sO* sb ss% so sI sI}", "name", json_object_get(legend, "name"), "names",
                     json_object_get(legend, "channels"), "signed", band.has_sign, "states", states,
                     digest->count, "channels", json_channels(digest, band, scale), "sent",
                     (json_int_t)fmin(fabs(last->sent), 1e18), "raw",
                     (json_int_t)fmin(fabs(last->raw), 1e18));
}

static json_t *json_stretch(const struct digest *digest, const struct stretch *stretch)
{
    double sent = 0, raw = 0;
    for (size_t k = 0; k < digest->node_count; k++) {
        sent += stretch->nodes[k].sent;
        raw += stretch->nodes[k].raw;
    }
    return json_pack("[II ooo oo oo]", (json_int_t)stretch->first, (json_int_t)stretch->last,
                     json_measure(stretch->objective), json_measure(stretch->least),
                     json_measure(stretch->most), json_measure(stretch->stationarity),
                     json_measure(stretch->change), json_measure(sent), json_measure(raw));
}

static json_t *json_digest(const struct digest *digest, const char *title)
{
    json_t *nodes = json_array(), *stretches = json_array();
    double scale = full_scale(digest);
    for (size_t k = 0; k < digest->node_count; k++)
        json_array_append_new(nodes, json_node(digest, k, scale));
    for (size_t i = 0; i < digest->count; i++)
        json_array_append_new(stretches, json_stretch(digest, &digest->stretches[i]));
    return json_pack("{ss sb so si si so so}", "title", title, "hasNodes", digest->nodes != NULL,
                     "scale", json_measure(scale), "levels", LEVELS, "zero", ZERO_CELL, "nodes",
                     nodes, "stretches", stretches);
}

/* Without a '<', no name can end the script element that holds it. */
static int append_escaped(const char *text, size_t size, void *page)
{
    for (size_t i = 0; i < size; i++)
        buffer_printf(page, text[i] == '<' ? "\\u003c" : "%c", text[i]);
    return 0;
}

void page_compose(struct buffer *page, const struct digest *digest, const char *title)
{
    json_t *data = json_digest(digest, title);
    buffer_printf(page, PAGE_MARK "\n%s<script id=\"data\" type=\"application/json\">",
                  template_html);
    json_dump_callback(data, append_escaped, page,
                       JSON_COMPACT | JSON_ENSURE_ASCII | JSON_REAL_PRECISION(9));
    buffer_printf(page, "</script>\n<script>\n%s</script>\n", template_js);
    json_decref(data);
}
