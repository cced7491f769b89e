#include "config/filter_json.h"

#include <float.h>
#include <jansson.h>
#include <math.h>
#include <string.h>

#include "base/bounds.h"
#include "base/encoding.h"
#include "base/random.h"
#include "base/text.h"
#include "math/stft.h"

#define HOW_TO_SAVE "save a filter with `dasfctl local --json` or `dasfctl filter --json`"

/* The keys of each side: channels, weights and patterns. */
static const char *const keys[SIDES][3] = {{"channels", "filter", "patterns"},
                                           {"second_channels", "second_filter", "second_patterns"}};

static const char *text_of(struct arena *arena, const json_t *value)
{
    char *text = arena_text(arena, json_string_value(value), json_string_length(value));
    text_make_printable(text);
    return text;
}

static bool is_given(const json_t *value)
{
    return value && !json_is_null(value);
}

/* Reads a list of `rows` rows. The first matrix of the file sets its number of outputs. */
static enum status read_matrix(struct arena *arena, const json_t *list, size_t rows,
                               struct filter_file *file, struct matrix *matrix, struct error *error)
{
    if (json_array_size(list) != rows)
        return bad_input(error, "it has %zu row%s, and needs %zu: %s", json_array_size(list),
                         plural(json_array_size(list)), rows,
                         file->taps > 1 ? "`taps` for each channel" : "one for each channel");
    if (file->outputs == 0)
        file->outputs = min_size(json_array_size(json_array_get(list, 0)), MAX_OUTPUTS);
    *matrix = matrix_zeros(arena, rows, file->outputs);
    for (size_t i = 0; i < rows; i++) {
        const json_t *row = json_array_get(list, i);
        bool fits = file->outputs > 0 && json_array_size(row) == file->outputs;
        for (size_t q = 0; q < file->outputs && fits; q++) {
            fits = json_is_number(json_array_get(row, q));
            AT(*matrix, i, q) = json_number_value(json_array_get(row, q));
        }
        if (!fits)
            return bad_input(error, "row %zu must be a list of %zu number%s, one for each output",
                             i + 1, max_size(file->outputs, 1), plural(max_size(file->outputs, 1)));
    }
    return STATUS_OK;
}

static enum status read_block(struct arena *arena, const json_t *node, enum side side,
                              struct filter_file *file, struct saved_block *block,
                              struct error *error)
{
    const json_t *channels = json_object_get(node, keys[side][0]);
    size_t count = block->channel_count = json_array_size(channels);
    if (side == SIDE_MAIN && !json_is_array(channels))
        return bad_input(error, "it has no `channels` and `filter`; " HOW_TO_SAVE);
    if (is_given(channels) && !json_is_array(channels))
        return bad_input(error, "`%s` must be a list of names in quotes", keys[side][0]);
    if (count == 0 && json_array_size(json_object_get(node, keys[side][1])) > 0)
        return bad_input(error, "it has a `%s`, but no names in `%s`", keys[side][1],
                         keys[side][0]);
    if (count > MAX_FILTER_ROWS / file->taps)
        return bad_input(error, "it has more than %d filter rows", MAX_FILTER_ROWS);
    block->channels = arena_take(arena, count, sizeof *block->channels);
    for (size_t c = 0; c < count; c++) {
        if (!json_is_string(json_array_get(channels, c)))
            return bad_input(error, "`%s` must be a list of names in quotes", keys[side][0]);
        block->channels[c] = text_of(arena, json_array_get(channels, c));
    }
    struct matrix *matrices[] = {&block->weights, &block->patterns};
    for (size_t i = 0; i < COUNT_OF(matrices) && count > 0; i++) {
        const json_t *list = json_object_get(node, keys[side][i + 1]);
        bool absent = matrices[i] == &block->patterns &&
                      (!is_given(list) || (json_is_array(list) && json_array_size(list) == 0));
        if (!absent && read_matrix(arena, list, count * file->taps, file, matrices[i], error)) {
            error_prefix(error, "`%s`", keys[side][i + 1]);
            return error->status;
        }
    }
    return STATUS_OK;
}

/* The shape is checked before any memory is taken, so a short file cannot ask for much. */
static bool has_band_shape(const json_t *channels, size_t count, const struct filter_file *file)
{
    bool fits = json_array_size(channels) == count;
    for (size_t c = 0; c < count && fits; c++) {
        const json_t *targets = json_array_get(channels, c);
        fits = json_array_size(targets) == file->target_count;
        for (size_t t = 0; t < file->target_count && fits; t++)
            fits = json_array_size(json_array_get(targets, t)) == file->frame / 2 + 1;
    }
    return fits;
}

/* Spectra are floats, so a larger weight could only give an infinite output. */
static bool take_part(const json_t *value, double *part)
{
    *part = json_number_value(value);
    return json_is_number(value) && fabs(*part) <= FLT_MAX;
}

static enum status read_bands(struct arena *arena, const json_t *node,
                              const struct filter_file *file, struct saved_block *block,
                              struct error *error)
{
    const json_t *channels = json_object_get(node, "band_filter");
    size_t count = block->channel_count, targets = file->target_count, bands = file->frame / 2 + 1;
    if (file->frame == 0 && is_given(channels))
        return bad_input(error, "it has a `band_filter`, but the file has no `stft`; " HOW_TO_SAVE);
    if (file->frame == 0)
        return STATUS_OK;
    if (!has_band_shape(channels, count, file))
        return bad_input(error,
                         "`band_filter` must be lists of %zu channel%s x %zu target%s x %zu "
                         "bands; " HOW_TO_SAVE,
                         count, plural(count), targets, plural(targets), bands);
    block->bands = matrix_zeros(arena, count * targets, 2 * bands);
    for (size_t row = 0; row < block->bands.rows; row++) {
        const json_t *list = json_array_get(json_array_get(channels, row / targets), row % targets);
        for (size_t part = 0; part < 2 * bands; part++) {
            const json_t *pair = json_array_get(list, part / 2);
            if (json_array_size(pair) != 2 ||
                !take_part(json_array_get(pair, part % 2), &AT(block->bands, row, part)))
                return bad_input(error,
                                 "`band_filter`: band %zu of channel \"%s\" must be two numbers "
                                 "that fit a float, as [re, im]",
                                 part / 2, block->channels[row / targets]);
        }
    }
    return STATUS_OK;
}

static enum status read_node(struct arena *arena, const json_t *given, struct filter_file *file,
                             struct error *error)
{
    const json_t *name = json_object_get(given, "name");
    const char *state = json_string_value(json_object_get(given, "state"));
    struct saved_node *node = &file->nodes[file->node_count];
    if (!json_is_string(name))
        return bad_input(error, "entry %zu of `nodes` has no `name`", file->node_count + 1);
    node->name = text_of(arena, name);
    for (size_t i = 0; i < file->node_count; i++)
        if (strcmp(file->nodes[i].name, node->name) == 0)
            return bad_input(error, "node \"%s\" is there twice", node->name);
    if (state && strcmp(state, "down") == 0)
        return bad_input(error,
                         "node \"%s\" was down when this was saved, so its part of the filter is "
                         "missing; save it again, or delete that node's entry",
                         node->name);
    for (enum side side = 0; side < SIDES; side++) {
        struct saved_block *block = &node->blocks[side];
        if (read_block(arena, given, side, file, block, error) != STATUS_OK ||
            (side == SIDE_MAIN && read_bands(arena, given, file, block, error) != STATUS_OK)) {
            error_prefix(error, "node \"%s\"", node->name);
            return error->status;
        }
    }
    file->node_count++;
    return STATUS_OK;
}

/* jansson gives 0 for all that is not a number, and 0 means "off" or "unknown" here. That would
 * hide the warning that a filter was trained on other signals. */
static bool take_positive(const json_t *value, double *number)
{
    *number = json_number_value(value);
    return *number > 0;
}

/* Leaves the number as it is if the key is absent or null. */
static enum status read_number(const json_t *object, const char *key, double *number,
                               struct error *error)
{
    const json_t *value = json_object_get(object, key);
    if (is_given(value) && !take_positive(value, number))
        return bad_input(error, "`%s` must be a number above 0, without quotes", key);
    return STATUS_OK;
}

/* Returns how many numbers the list has, or SIZE_MAX if it is not one of at most `most`. */
static size_t take_list(const json_t *list, double *numbers, size_t most)
{
    if ((is_given(list) && !json_is_array(list)) || json_array_size(list) > most)
        return SIZE_MAX;
    for (size_t i = 0; i < json_array_size(list); i++)
        if (!take_positive(json_array_get(list, i), &numbers[i]))
            return SIZE_MAX;
    return json_array_size(list);
}

static enum status read_prefilters(const json_t *root, struct filter_file *file,
                                   struct error *error)
{
    const json_t *given = json_object_get(root, "prefilters");
    struct prefilters *prefilters = &file->prefilters;
    file->has_prefilters = is_given(given);
    if (file->has_prefilters && !json_is_object(given))
        return bad_input(error, "`prefilters` must be an object, such as {\"highpass\": 1}");
    TRY(read_number(given, "highpass", &prefilters->highpass, error));
    TRY(read_number(given, "lowpass", &prefilters->lowpass, error));
    size_t corners = take_list(json_object_get(given, "bandpass"), prefilters->bandpass, 2);
    if (corners != 0 && corners != 2)
        return bad_input(error, "`bandpass` must be a list of two numbers above 0");
    size_t notches = take_list(json_object_get(given, "notch"), prefilters->notches, MAX_NOTCHES);
    if (notches == SIZE_MAX)
        return bad_input(error, "`notch` must be a list of up to %d numbers above 0", MAX_NOTCHES);
    prefilters->notch_count = notches;
    return STATUS_OK;
}

static enum status read_targets(struct arena *arena, const json_t *root, struct filter_file *file,
                                struct error *error)
{
    const json_t *stft = json_object_get(root, "stft"), *list = json_object_get(root, "targets");
    double frame = json_number_value(stft);
    if (!is_given(stft))
        return STATUS_OK;
    if (!(frame >= 1 && frame <= LONGEST_FRAME) || frame != floor(frame) ||
        !stft_takes((size_t)frame))
        return bad_input(error, "`stft` must be a power of two from %d to %d", SHORTEST_FRAME,
                         LONGEST_FRAME);
    file->frame = (size_t)frame;
    file->target_count = json_array_size(list);
    if (file->target_count == 0 || file->target_count > MAX_OUTPUT_FILES)
        return bad_input(error, "it has `stft`, but no list of `targets`; " HOW_TO_SAVE);
    file->targets = arena_take(arena, file->target_count, sizeof *file->targets);
    for (size_t i = 0; i < file->target_count; i++) {
        const json_t *node = json_object_get(json_array_get(list, i), "node");
        const json_t *channel = json_object_get(json_array_get(list, i), "channel");
        if (!json_is_string(node) || !json_is_string(channel))
            return bad_input(error,
                             "entry %zu of `targets` needs a `node` and a `channel` in quotes, and "
                             "has none if its node was down; save the filter again",
                             i + 1);
        file->targets[i] = (struct saved_target){text_of(arena, node), text_of(arena, channel)};
    }
    return STATUS_OK;
}

static uint64_t hash_row(uint64_t hash, struct matrix weights, size_t row)
{
    for (size_t column = 0; column < weights.cols; column++) {
        uint64_t bits;
        memcpy(&bits, &AT(weights, row, column), sizeof bits);
        hash = hash_number(hash, bits);
    }
    return hash;
}

/* Sums are used where order has no meaning, so that a file that was only rearranged is the same. */
static uint64_t hash_of(const struct filter_file *file)
{
    uint64_t sum = 0;
    for (const struct saved_node *node = file->nodes; node < file->nodes + file->node_count;
         node++) {
        const struct saved_block *block = &node->blocks[SIDE_MAIN];
        for (size_t row = 0; row < block->weights.rows; row++) {
            uint64_t hash = hash_text(hash_text(row % file->taps, node->name),
                                      block->channels[row / file->taps]);
            sum += hash_row(hash, block->weights, row);
        }
        for (size_t row = 0; row < block->bands.rows; row++) {
            struct saved_target target = file->targets[row % file->target_count];
            uint64_t hash =
                hash_text(hash_text(0, node->name), block->channels[row / file->target_count]);
            sum += hash_row(hash_text(hash_text(hash, target.node), target.channel), block->bands,
                            row);
        }
    }
    return sum | 1;
}

static enum status read_root(struct arena *arena, const json_t *root, struct filter_file *file,
                             struct error *error)
{
    const json_t *nodes = json_object_get(root, "nodes"),
                 *given_taps = json_object_get(root, "taps");
    const char *state = json_string_value(json_object_get(root, "state"));
    double version = 1;
    double taps = given_taps ? json_number_value(given_taps) : 1;
    TRY(read_number(root, "version", &version, error));
    if (version > FILTER_FILE_VERSION)
        return bad_input(error,
                         "it has version %g, and this dasf reads up to version %d; upgrade dasf",
                         version, FILTER_FILE_VERSION);
    if (json_object_get(root, "error") || (state && strcmp(state, "failed") == 0))
        return bad_input(error, "it is from a run that failed, and holds no trained filter; mend "
                                "that run, and save its filter again");
    if (json_array_size(nodes) == 0 || json_array_size(nodes) > MAX_NODES)
        return bad_input(error, "it has no list of `nodes`; " HOW_TO_SAVE);
    if (!(taps >= 1 && taps <= MAX_FILTER_ROWS) || taps != (double)(size_t)taps)
        return bad_input(error, "`taps` must be a whole number from 1 to %d", MAX_FILTER_ROWS);
    file->taps = (size_t)taps;
    TRY(read_targets(arena, root, file, error));
    file->nodes = arena_take(arena, json_array_size(nodes), sizeof *file->nodes);
    for (size_t i = 0; i < json_array_size(nodes); i++)
        TRY(read_node(arena, json_array_get(nodes, i), file, error));
    if (file->outputs == 0)
        return bad_input(error, "it holds no filter; " HOW_TO_SAVE);
    if (file->frame > 0 && (file->outputs > 1 || file->taps > 1))
        return bad_input(error,
                         "with `stft`, `filter` has one number for each channel; " HOW_TO_SAVE);
    TRY(read_number(root, "rate", &file->rate, error));
    TRY(read_prefilters(root, file, error));
    file->hash = hash_of(file);
    return STATUS_OK;
}

/* A shell on Windows saves redirected output as UTF-16, and its editors add a byte-order mark. */
enum status filter_json_parse(struct arena *arena, const char *path, struct span text,
                              struct filter_file *file, struct error *error)
{
    json_error_t fault;
    enum encoding encoding = encoding_detect(&text);
    text = encoding_to_utf8(arena, encoding, text);
    *file = (struct filter_file){.path = path};
    if (text.size == 0)
        return bad_input(error, "%s is empty; " HOW_TO_SAVE, path);
    json_t *root = json_loadb((const char *)text.data, text.size,
                              JSON_REJECT_DUPLICATES | JSON_DECODE_INT_AS_REAL, &fault);
    if (!root) {
        text_make_printable(fault.text);
        return bad_input(error, "%s:%d: this is not JSON (%s); " HOW_TO_SAVE, path, fault.line,
                         fault.text);
    }
    enum status status = read_root(arena, root, file, error);
    json_decref(root);
    if (status != STATUS_OK)
        error_prefix(error, "%s", path);
    return status;
}
