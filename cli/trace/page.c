/* Turns a downsampled trace into the JSON that the scripts in page/ plot, and joins the two with
 * page/report.html. The keys here and in those scripts must match. */
#include "trace/page.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/bounds.h"
#include "print/json.h"
#include "print/quality.h"
#include "trace/page_template.h"

/* A cell of the heat map is one character: ZERO_CELL plus a level from -LEVELS to LEVELS. The level
 * goes with the square root of the value, and is 0 only for exactly zero. */
#define LEVELS 12
#define ZERO_CELL 'O'

/* How one node's rows of the filter map to the rows of its heat map. */
struct node_layout {
    size_t node;
    size_t channels; /* rows of the heat map */
    size_t taps;     /* rows of the filter for each channel */
    bool has_sign;   /* a channel has one coefficient, which is shown in place of a norm */
};

/* A trace does not state the taps, so they are inferred from the rows and the named channels. */
static struct node_layout layout_of(const struct downsampled_trace *trace, size_t node)
{
    size_t rows = 0;
    for (size_t i = 0; i < trace->count; i++)
        rows = max_size(rows, trace->buckets[i].nodes[node].rows);
    size_t named = json_array_size(json_object_get(json_array_get(trace->nodes, node), "channels"));
    size_t taps = named > 0 && rows > 0 && rows % named == 0 ? rows / named : 1;
    return (struct node_layout){node, rows / taps, taps, taps == 1 && trace->outputs == 1};
}

/* Where a node's block begins in a bucket's filter. */
static size_t first_row(const struct bucket *bucket, size_t node)
{
    size_t row = 0;
    for (size_t k = 0; k < node; k++)
        row += bucket->nodes[k].rows;
    return row;
}

/* What the heat map shows for one channel in one bucket. `first` is the node's first row. The value
 * is 0 if the bucket lacks the channel's rows. */
static double channel_value(const struct bucket *bucket, struct node_layout layout, size_t first,
                            size_t channel)
{
    if ((channel + 1) * layout.taps > bucket->nodes[layout.node].rows)
        return 0;
    assert(first + (channel + 1) * layout.taps <= bucket->row_count);
    const float *rows = bucket->rows + first + channel * layout.taps;
    double norm = 0;
    for (size_t delay = 0; delay < layout.taps; delay++)
        norm = hypot(norm, rows[delay]);
    return layout.has_sign ? rows[0] : norm;
}

/* The magnitude that gets the heat map's strongest colour. The first quarter of the run is left out
 * unless the rest is all zero, because the random start would dwarf the rest. */
static double full_scale(const struct downsampled_trace *trace)
{
    double scale = 0;
    for (size_t i = trace->count; i-- > 0 && (scale == 0 || i >= trace->count / 4);) {
        const struct bucket *bucket = &trace->buckets[i];
        for (size_t row = 0; row < bucket->row_count; row++)
            if (fabsf(bucket->rows[row]) > scale) /* fmax() here crashes GCC 12 on arm64 */
                scale = fabsf(bucket->rows[row]);
    }
    return scale;
}

static json_t *json_channels(const struct downsampled_trace *trace, struct node_layout layout,
                             double scale)
{
    json_t *channels = json_array();
    char cells[MAX_BUCKETS];
    size_t firsts[MAX_BUCKETS];
    for (size_t i = 0; i < trace->count; i++)
        firsts[i] = first_row(&trace->buckets[i], layout.node);
    for (size_t c = 0; c < layout.channels; c++) {
        double value = 0;
        for (size_t i = 0; i < trace->count; i++) {
            value = channel_value(&trace->buckets[i], layout, firsts[i], c);
            double level = value == 0 ? 0 : ceil(LEVELS * sqrt(fmin(fabs(value) / scale, 1)));
            cells[i] = (char)(ZERO_CELL + (int)copysign(level, value));
        }
        json_array_append_new(channels, json_pack("{ss% so}", "cells", cells, trace->count, "last",
                                                  json_number_or_null(value)));
    }
    return channels;
}

/* The first letter of the state that stands for a node in one bucket. Down or waiting shows however
 * briefly it held. Otherwise it is the more frequent of active and silent. */
static char state_letter(const uint64_t states[NODE_STATES])
{
    enum node_state state = states[NODE_SILENT] > states[NODE_ACTIVE] ? NODE_SILENT : NODE_ACTIVE;
    state = states[NODE_DOWN] ? NODE_DOWN : states[NODE_WAITING] ? NODE_WAITING : state;
    return node_state_names[states[state] ? state : NODE_IDLE][0];
}

/* A node's latest patterns, as a row for each channel; with taps, that of delay 0. NULL if the
 * trace has none. */
static json_t *json_patterns(const struct downsampled_trace *trace, struct node_layout layout)
{
    const json_t *all = json_object_get(json_array_get(trace->nodes, layout.node), "patterns");
    if (!all || json_array_size(all) != layout.channels * layout.taps)
        return NULL;
    json_t *rows = json_array();
    for (size_t c = 0; c < layout.channels; c++)
        json_array_append(rows, json_array_get(all, c * layout.taps));
    return rows;
}

static json_t *json_node(const struct downsampled_trace *trace, size_t node, double scale)
{
    const json_t *names = json_array_get(trace->nodes, node);
    const struct bucket_node *last = &trace->buckets[trace->count - 1].nodes[node];
    struct node_layout layout = layout_of(trace, node);
    char states[MAX_BUCKETS];
    for (size_t i = 0; i < trace->count; i++)
        states[i] = state_letter(trace->buckets[i].nodes[node].states);
    return json_pack(
        "{sO* sO* sb ss% so sI sI so*}", "name", json_object_get(names, "name"), "names",
        json_object_get(names, "channels"), "signed", layout.has_sign, "states", states,
        trace->count, "channels", json_channels(trace, layout, scale), "sent",
        (json_int_t)fmin(fabs(last->sent), 1e18), "raw", (json_int_t)fmin(fabs(last->raw), 1e18),
        "patterns", json_patterns(trace, layout));
}

/* One bucket as an array, in the order in which report.js unpacks it. The quality is left
 * out where the trace has none. */
static json_t *json_bucket(const struct downsampled_trace *trace, const struct bucket *bucket)
{
    double sent = 0, raw = 0;
    for (size_t k = 0; k < trace->node_count; k++) {
        sent += bucket->nodes[k].sent;
        raw += bucket->nodes[k].raw;
    }
    return json_pack("[II ooo oo oo o*]", (json_int_t)bucket->first, (json_int_t)bucket->last,
                     json_number_or_null(bucket->objective), json_number_or_null(bucket->least),
                     json_number_or_null(bucket->most), json_number_or_null(bucket->stationarity),
                     json_number_or_null(bucket->change), json_number_or_null(sent),
                     json_number_or_null(raw),
                     isfinite(bucket->quality) ? json_real(bucket->quality) : NULL);
}

/* What the kind's quality is called, and its last value in words. NULL if the kind is unknown. */
static json_t *json_quality(const struct downsampled_trace *trace)
{
    const struct kind *kind = quality_kind(json_string_value(trace->kind));
    if (!kind)
        return NULL;
    return json_pack("{ss ss ss}", "name", kind->quality_name, "unit", kind->quality_unit, "words",
                     quality_in_words(kind->name, trace->buckets[trace->count - 1].quality).text);
}

static json_t *json_page_data(const struct downsampled_trace *trace, const char *title)
{
    json_t *nodes = json_array(), *buckets = json_array();
    double scale = full_scale(trace);
    for (size_t k = 0; k < trace->node_count; k++)
        json_array_append_new(nodes, json_node(trace, k, scale));
    for (size_t i = 0; i < trace->count; i++)
        json_array_append_new(buckets, json_bucket(trace, &trace->buckets[i]));
    return json_pack("{ss sb so si si so so sO* so* sO*}", "title", title, "hasNodes",
                     trace->nodes != NULL, "scale", json_number_or_null(scale), "levels", LEVELS,
                     "zero", ZERO_CELL, "nodes", nodes, "stretches", buckets, "kind", trace->kind,
                     "quality", json_quality(trace), "values", trace->values);
}

/* Appends JSON to the page with each '<' escaped, so that no name from the trace can end the script
 * element that holds it. */
static int append_escaped(const char *text, size_t size, void *page)
{
    for (size_t i = 0; i < size; i++)
        buffer_printf(page, text[i] == '<' ? "\\u003c" : "%c", text[i]);
    return 0;
}

void page_compose(struct buffer *page, const struct downsampled_trace *trace, const char *title)
{
    assert(trace->count > 0 && trace->count <= MAX_BUCKETS);
    json_t *data = json_page_data(trace, title);
    buffer_printf(page, PAGE_MARK "\n%s<script id=\"data\" type=\"application/json\">",
                  template_html);
    json_dump_callback(data, append_escaped, page,
                       JSON_COMPACT | JSON_ENSURE_ASCII | JSON_REAL_PRECISION(9));
    buffer_printf(page, "</script>\n<script>\n%s</script>\n", template_js);
    json_decref(data);
}
