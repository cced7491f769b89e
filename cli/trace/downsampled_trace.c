/* Reads a trace in one pass and bounded memory. Lines fill buckets of `stride` lines each. When the
 * buckets run out, neighbours merge in pairs and the stride doubles. A bucket keeps the extremes of
 * its lines, so a brief spike or outage still shows. */
#include "trace/downsampled_trace.h"

#include <assert.h>
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/bounds.h"
#include "base/encoding.h"
#include "base/log.h"
#include "trace/trace_file.h"

#define MIN_BUCKETS ((size_t)16)
/* Buckets times the rows of the heat maps. This sets the size of a page, so a large filter gets
 * fewer buckets. */
#define MAX_CELLS ((size_t)200000)

static void bucket_free(struct bucket *bucket)
{
    free(bucket->nodes);
    free(bucket->rows);
}

void downsampled_trace_free(struct downsampled_trace *trace)
{
    for (size_t i = 0; i < trace->count; i++)
        bucket_free(&trace->buckets[i]);
    free(trace->buckets);
    json_decref(trace->nodes);
    json_decref(trace->kind);
    json_decref(trace->values);
    buffer_free(&trace->previous);
}

/* Merges two neighbouring buckets into one, which takes over the arrays of `later`. Frees those of
 * `earlier`. */
static struct bucket merged(struct bucket earlier, struct bucket later, size_t node_count)
{
    assert(earlier.last < later.first);
    later.first = earlier.first;
    later.lines += earlier.lines;
    later.least = fmin(earlier.least, later.least);
    later.most = fmax(earlier.most, later.most);
    later.quality = isnan(later.quality) ? earlier.quality : later.quality;
    later.stationarity = fmax(earlier.stationarity, later.stationarity);
    later.change = fmax(earlier.change, later.change);
    for (size_t k = 0; k < node_count; k++) {
        for (enum node_state state = 0; state < NODE_STATES; state++)
            later.nodes[k].states[state] += earlier.nodes[k].states[state];
    }
    bucket_free(&earlier);
    return later;
}

/* Adds a bucket of one line to the trace, which takes over its arrays. */
static void append(struct downsampled_trace *trace, struct bucket line)
{
    if (!trace->buckets) {
        size_t fitting = MAX_CELLS / (line.row_count + trace->node_count);
        trace->capacity = max_size(min_size(fitting, MAX_BUCKETS), MIN_BUCKETS) / 2 * 2;
        trace->buckets = allocate(trace->capacity, sizeof line);
        trace->stride = 1;
    }
    struct bucket *all = trace->buckets;
    if (trace->count > 0 && all[trace->count - 1].lines < trace->stride) {
        all[trace->count - 1] = merged(all[trace->count - 1], line, trace->node_count);
        return;
    }
    if (trace->count == trace->capacity) {
        assert(trace->count % 2 == 0);
        trace->count /= 2;
        trace->stride *= 2;
        for (size_t i = 0; i < trace->count; i++)
            all[i] = merged(all[2 * i], all[2 * i + 1], trace->node_count);
    }
    all[trace->count++] = line;
}

/* Reads a line's `filter` into its bucket, and measures the change from the line before. */
static enum status take_filter(struct downsampled_trace *trace, const json_t *filter,
                               struct bucket *line, struct error *error)
{
    size_t rows = json_array_size(filter), outputs = json_array_size(json_array_get(filter, 0));
    if (outputs == 0 || outputs > MAX_OUTPUTS || (trace->outputs > 0 && outputs != trace->outputs))
        return bad_input(error,
                         "`filter` must be a list of rows, each with a number for each output");
    size_t bytes = rows * outputs * sizeof(double);
    bool comparable = trace->previous.size == bytes;
    trace->outputs = outputs;
    trace->previous.size = 0;
    double *previous = (double *)buffer_reserve(&trace->previous, bytes), moved = 0, size = 0;
    trace->previous.size = bytes;
    line->rows = allocate(line->row_count = rows, sizeof *line->rows);
    for (size_t i = 0; i < rows; i++) {
        const json_t *row = json_array_get(filter, i);
        double squares = 0;
        for (size_t q = 0; q < outputs; q++, previous++) {
            if (json_array_size(row) != outputs || !json_is_number(json_array_get(row, q)))
                return bad_input(error, "row %zu of `filter` is not %zu number%s", i + 1, outputs,
                                 plural(outputs));
            double value = json_number_value(json_array_get(row, q));
            moved += comparable ? (value - *previous) * (value - *previous) : NAN;
            squares += value * value;
            *previous = value;
        }
        /* With one output, previous[-1] is the row's coefficient. The clamp keeps it within a
         * float. */
        line->rows[i] = (float)fmax(fmin(outputs == 1 ? previous[-1] : sqrt(squares), 1e38), -1e38);
        size += squares;
    }
    line->change = sqrt(moved / size);
    return STATUS_OK;
}

/* Whether this is a list of so many numbers. A null stands for a number that is not finite. */
static bool is_row(const json_t *row, size_t count)
{
    for (size_t i = 0; i < json_array_size(row); i++)
        if (!json_is_number(json_array_get(row, i)) && !json_is_null(json_array_get(row, i)))
            return false;
    return json_is_array(row) && json_array_size(row) == count;
}

static bool is_matrix(const json_t *matrix, size_t rows, size_t cols)
{
    for (size_t i = 0; i < json_array_size(matrix); i++)
        if (!is_row(json_array_get(matrix, i), cols))
            return false;
    return json_is_array(matrix) && json_array_size(matrix) == rows;
}

/* Reads one entry of a line's `nodes`, and notes the node's name, channels and patterns in `names`.
 * Returns false if the entry is malformed. */
static bool take_node(json_t *given, size_t outputs, json_t *names, struct bucket_node *node)
{
    const char *name, *state;
    json_t *channels = NULL, *patterns = json_object_get(given, "patterns");
    json_int_t rows;
    if (json_unpack(given, "{ss ss sI sF sF s?o}", "name", &name, "state", &state, "rows", &rows,
                    "bytes_sent", &node->sent, "bytes_raw", &node->raw, "channels",
                    &channels) != 0 ||
        rows < 0 || rows > MAX_FILTER_ROWS)
        return false;
    node->rows = (size_t)rows;
    if (patterns && !is_matrix(patterns, node->rows, outputs))
        return false;
    if (patterns)
        json_object_set(names, "patterns", patterns);
    if (!json_object_get(names, "name"))
        json_object_set_new(names, "name", json_string(name));
    if (json_array_size(channels) > 0)
        json_object_set(names, "channels", channels);
    for (enum node_state known = 0; known < NODE_STATES; known++) {
        if (strcmp(state, node_state_names[known]) == 0) {
            node->states[known] = 1;
            return true;
        }
    }
    return false;
}

/* Reads a line's `nodes` into its bucket. The first line sets the number of nodes. */
static enum status take_nodes(struct downsampled_trace *trace, const json_t *nodes,
                              struct bucket *line, struct error *error)
{
    size_t count = json_array_size(nodes), rows = 0;
    if (trace->count == 0) {
        trace->node_count = max_size(count, 1);
        trace->nodes = count > 0 ? json_array() : NULL;
        for (size_t k = 0; k < count; k++)
            json_array_append_new(trace->nodes, json_object());
    }
    line->nodes = allocate(trace->node_count, sizeof *line->nodes);
    line->nodes[0].rows = line->row_count;
    if (count != json_array_size(trace->nodes))
        return bad_input(error, "it has other `nodes` than the first line; give each run a file");
    for (size_t k = 0; k < count; rows += line->nodes[k++].rows)
        if (!take_node(json_array_get(nodes, k), trace->outputs, json_array_get(trace->nodes, k),
                       &line->nodes[k]))
            return bad_input(error, "entry %zu of `nodes` is not as a trace has it", k + 1);
    if (count > 0 && rows != line->row_count)
        return bad_input(error, "`filter` has %zu rows, but its `nodes` have %zu", line->row_count,
                         rows);
    /* A node that is down reports no traffic, so its totals are carried over from the line
     * before. */
    for (size_t k = 0; k < count && trace->count > 0; k++) {
        if (line->nodes[k].states[NODE_DOWN]) {
            line->nodes[k].sent = trace->buckets[trace->count - 1].nodes[k].sent;
            line->nodes[k].raw = trace->buckets[trace->count - 1].nodes[k].raw;
        }
    }
    return STATUS_OK;
}

static double number_or_nan(const json_t *value)
{
    return json_is_number(value) ? json_number_value(value) : NAN;
}

/* Reads a line's `kind`, `quality` and `values`. A trace of an earlier release has none of them. */
static enum status take_quality(struct downsampled_trace *trace, const json_t *value,
                                struct bucket *line, struct error *error)
{
    json_t *kind = json_object_get(value, "kind"), *values = json_object_get(value, "values");
    line->quality = number_or_nan(json_object_get(json_object_get(value, "quality"), "value"));
    if (!trace->kind && json_is_string(kind))
        trace->kind = json_incref(kind);
    if (!values)
        return STATUS_OK;
    if (!is_row(values, trace->outputs))
        return bad_input(error, "`values` must be a list with a number for each output");
    json_decref(trace->values);
    trace->values = json_incref(values);
    return STATUS_OK;
}

/* Checks one parsed line, and fills a bucket from it. The caller frees the bucket on failure. */
static enum status take_line(struct downsampled_trace *trace, const json_t *value,
                             struct bucket *line, struct error *error)
{
    json_int_t iteration = json_integer_value(json_object_get(value, "iteration"));
    const json_t *objective = json_object_get(value, "objective");
    double version = number_or_nan(json_object_get(value, "version"));
    if (version > TRACE_VERSION)
        return bad_input(
            error, "the trace has version %g, and this dasf reads up to version %d; upgrade it",
            version, TRACE_VERSION);
    if (iteration < 1 || !(json_is_number(objective) || json_is_null(objective)) ||
        !json_object_get(value, "filter"))
        return bad_input(
            error,
            "a line of a trace has `iteration`, `objective` and `filter`; make one with --trace");
    line->first = line->last = (uint64_t)iteration;
    uint64_t before = trace->count > 0 ? trace->buckets[trace->count - 1].last : 0;
    if (line->first <= before)
        return bad_input(
            error, "iteration %" PRIu64 " comes after iteration %" PRIu64 "; give each run a file",
            line->first, before);
    line->objective = line->least = line->most = number_or_nan(objective);
    line->stationarity = number_or_nan(json_object_get(value, "stationarity"));
    TRY(take_filter(trace, json_object_get(value, "filter"), line, error));
    TRY(take_quality(trace, value, line, error));
    return take_nodes(trace, json_object_get(value, "nodes"), line, error);
}

/* Parses one line of the file, and adds it to the trace. A last line that was cut short, as when
 * its writer was killed, is no failure, but leaves a warning's text in `error`. */
static enum status take_text(struct downsampled_trace *trace, struct span text, struct error *error)
{
    bool whole = text.data[text.size - 1] == '\n';
    if (trace->count == 0 && encoding_detect(&text) != ENCODING_BYTES)
        return bad_input(error, "it is saved as UTF-16; save it as UTF-8, as --trace does");
    if (strspn((const char *)text.data, " \t\r\n") == text.size)
        return STATUS_OK;
    json_error_t fault;
    json_t *value = json_loadb((const char *)text.data, text.size, JSON_REJECT_DUPLICATES, &fault);
    if (!value && !whole && trace->count > 0 && (size_t)fault.position + 4 >= text.size) {
        error_set(error, STATUS_OK, "the last line is cut short, and was left out");
        return STATUS_OK;
    }
    if (!value)
        return bad_input(error, "this is not a line of JSON (%s); give the file that --trace wrote",
                         fault.text);
    struct bucket line = {.lines = 1};
    enum status status = take_line(trace, value, &line, error);
    json_decref(value);
    if (status == STATUS_OK)
        append(trace, line);
    else
        bucket_free(&line);
    return status;
}

enum status downsampled_trace_read(struct downsampled_trace *trace, const char *path,
                                   struct error *error)
{
    *trace = (struct downsampled_trace){0};
    FILE *file = strcmp(path, "-") == 0 ? stdin : fopen(path, "re");
    if (!file)
        return bad_input(error, "cannot open %s: %s", path, strerror(errno));
    char *text = NULL;
    size_t room = 0, number = 0;
    enum status status = STATUS_OK;
    *error = (struct error){0};
    for (ssize_t size; status == STATUS_OK && (size = getline(&text, &room, file)) > 0; number++)
        status = take_text(trace, (struct span){(const uint8_t *)text, (size_t)size}, error);
    if (error->text[0] != '\0')
        error_prefix(error, "%s:%zu", path, number);
    if (status == STATUS_OK && ferror(file))
        status = bad_input(error, "cannot read %s: %s", path, strerror(errno));
    else if (status == STATUS_OK && trace->count == 0)
        status = bad_input(error, "%s holds no iteration; make a trace with --trace", path);
    else if (status == STATUS_OK && error->text[0] != '\0')
        log_line(LOG_LEVEL_WARNING, "%s", error->text);
    free(text);
    if (file != stdin)
        fclose(file);
    return status;
}
