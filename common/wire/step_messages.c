#include "wire/step_messages.h"

#include <math.h>
#include <string.h>

#include "base/bounds.h"
#include "math/quantise.h"
#include "problem/constraint.h"
#include "wire/fields.h"
#include "wire/sample_codec.h"

/* The bit if the part is there. */
#define IF(present, bit) ((present) ? (unsigned)(bit) : 0U)

static void code_removal(struct codec *codec, struct removal *removal)
{
    codec_node(codec, &removal->node);
    codec_bytes(codec, &removal->removed.bits, &removal->removed.bytes);
}

static void code_timing(struct codec *codec, struct timing *timing)
{
    codec_real(codec, &timing->rate);
    CODEC_ENUM(codec, timing->clock, CLOCK_KINDS);
    codec_real(codec, &timing->start);
    codec_real(codec, &timing->wrap);
    codec_real(codec, &timing->step);
    codec->broken |= !(timing->step >= 0) || isinf(timing->step);
    codec->broken |= !(timing->rate >= 0) || !isfinite(timing->rate + timing->start + timing->wrap);
}

static void code_sync_entry(struct codec *codec, struct sync_entry *entry)
{
    codec_node(codec, &entry->node);
    for (enum role role = 0; role < ROLE_COUNT; role++)
        codec_size(codec, &entry->shape.channels[role], MAX_FILTER_ROWS);
    code_timing(codec, &entry->shape.timing);
    codec_size(codec, &entry->shape.gamma_columns, MAX_COLUMNS);
    codec_size(codec, &entry->shape.raw_bytes, MAX_BATCH_BYTES);
    codec_matrix(codec, &entry->gamma);
    codec_whole(codec, &entry->shape.filter_hash);
}

static void code_label_run(struct codec *codec, struct label_run *run)
{
    codec_size(codec, &run->length, UINT32_MAX);
    codec_size(codec, &run->label, CLASSES);
}

static void code_labels(struct codec *codec, struct labels *labels)
{
    CODEC_LIST(codec, labels->runs, labels->count, UINT32_MAX, code_label_run);
}

static void code_weight_search(struct codec *codec, struct weight_search *weight_search)
{
    CODEC_ENUM(codec, weight_search->phase, WEIGHT_SEARCH_PHASES);
    if (weight_search->phase == WEIGHT_SEARCH_OFF)
        return;
    codec_real(codec, &weight_search->weight);
    codec_real(codec, &weight_search->log_step);
    codec_real(codec, &weight_search->peak);
    codec_whole(codec, &weight_search->waited);
    codec_whole(codec, &weight_search->reversals);
}

/* All of a token that seldom changes. */
static void code_slow_token(struct codec *codec, struct token *token)
{
    code_slow_progress(codec, &token->progress);
    codec_size(codec, &token->sizes.outputs, MAX_OUTPUTS);
    codec_size(codec, &token->sizes.sketch, MAX_SKETCH_ROWS);
    codec_size(codec, &token->sizes.batch, UINT32_MAX);
    codec_flag(codec, &token->sizes.anchored);
    code_band_sizes(codec, &token->sizes.bands);
    code_weight_search(codec, &token->weight_search);
    codec_whole(codec, &token->refit_from);
    codec_whole(codec, &token->resume);
    codec_flag(codec, &token->solved);
    if (!token->solved)
        codec_real(codec, &token->least_violation);
}

static void code_history(struct codec *codec, struct token *token)
{
    struct history *history = &token->history;
    unsigned flags = history->classes << 1 | history->is_anchored;
    for (enum spare spare = 0; spare < SPARES; spare++)
        flags |= IF(token->spares[spare].hash != 0, 2U << CLASSES << spare);
    codec_whole(codec, &history->hash);
    codec_whole(codec, &history->batches);
    CODEC_ENUM(codec, flags, 2 << CLASSES << SPARES);
    history->classes = flags >> 1 & ALL_CLASSES;
    history->is_anchored = flags & 1;
    for (enum spare spare = 0; spare < SPARES; spare++)
        if (flags & 2U << CLASSES << spare) {
            codec_whole(codec, &token->spares[spare].hash);
            codec_whole(codec, &token->spares[spare].batches);
            codec_size(codec, &token->spares[spare].holders, MAX_NODES);
        }
}

/* Codes are folded to be positive, so that those of everyday signals take one byte. */
static void code_steps(struct codec *codec, struct steps *steps)
{
    codec_size(codec, &steps->count, MAX_OUTPUTS);
    for (size_t q = 0; q < steps->count; q++) {
        int code = steps->codes[q];
        unsigned folded = (unsigned)(code >= 0 ? 2 * code : -2 * code - 1);
        CODEC_ENUM(codec, folded, 2 * LARGEST_STEP_CODE + 1);
        steps->codes[q] = (int16_t)((folded & 1) ? -(int)(folded + 1) / 2 : (int)folded / 2);
    }
}

static void code_tracers(struct codec *codec, size_t **tracers, size_t *count, bool *wants_names)
{
    CODEC_LIST(codec, *tracers, *count, MAX_NODES, codec_node);
    codec_flag(codec, wants_names);
}

static void code_whole_token(struct codec *codec, struct token *token)
{
    code_counters(codec, &token->progress);
    code_measures(codec, &token->progress);
    code_slow_token(codec, token);
    code_history(codec, token);
    code_steps(codec, &token->steps);
    codec_node(codec, &token->turn);
    codec_whole(codec, &token->batch_iterations);
    codec_matrix(codec, &token->multipliers);
}

static void code_rows(struct codec *codec, size_t *rows)
{
    codec_size(codec, rows, MAX_FILTER_ROWS);
}

static void code_plan(struct codec *codec, struct budget_plan *plan)
{
    double *bytes[] = {&plan->step_bytes, &plan->base_bytes, &plan->row_bytes, &plan->setup_bytes};
    size_t *rows[] = {&plan->fewest_rows, &plan->usual_rows, &plan->most_rows};
    codec_real(codec, &plan->allowance);
    codec->broken |= !isfinite(plan->allowance);
    for (size_t i = 0; i < COUNT_OF(bytes) && plan->allowance > 0; i++) {
        codec_real(codec, bytes[i]);
        codec->broken |= !(*bytes[i] >= 0 && isfinite(*bytes[i]));
    }
    for (size_t i = 0; i < COUNT_OF(rows) && plan->allowance > 0; i++)
        codec_size(codec, rows[i], UINT32_MAX);
}

/* The parts of a sync step's messages. A gather's resume point has a token, and an order's has not.
 */
static void code_sync(struct codec *codec, struct resume_point **resume_point, bool with_token,
                      struct sync_entry **entries, size_t *count)
{
    if (!codec->out)
        *resume_point = arena_take(codec->arena, 1, sizeof **resume_point);
    struct resume_point *point = *resume_point;
    codec_whole(codec, &point->origin);
    codec_whole(codec, &point->batch);
    codec_whole(codec, &point->mode);
    codec_whole(codec, &point->oldest_block);
    code_timing(codec, &point->timing);
    code_plan(codec, &point->plan);
    if (with_token)
        code_whole_token(codec, &point->token);
    CODEC_LIST(codec, point->rows, point->row_count, codec->node_count, code_rows);
    CODEC_LIST(codec, *entries, *count, MAX_NODES, code_sync_entry);
}

static void code_spending(struct codec *codec, struct spending *spent)
{
    codec_whole(codec, &spent->bytes);
    codec_whole(codec, &spent->row_bytes);
}

/* In both messages the trace's bits are the lowest, so that they never change the number's length:
 * a run's budget must not depend on who is watching. */
enum order_part {
    ORDER_TRACERS = 1,
    ORDER_UPDATES = 2,
    ORDER_SPENT = 4,
    ORDER_ANCHOR = 8,
    ORDER_APPLIES_ANCHOR = 16,
    ORDER_REMOVALS = 32,
    ORDER_MULTIPLIERS = 64,
    ORDER_INHERITS = 128, /* this is the lowest of the bits of `enum inherited` */
    ORDER_LABELS = ORDER_INHERITS * INHERITED_LIMIT,
    ORDER_GAPS = ORDER_LABELS * 2,
    ORDER_SYNC = ORDER_GAPS * 2,
    ORDER_BANDS = ORDER_SYNC * 2,
    ORDER_MIXES = ORDER_BANDS * 2,
    ORDER_LIMIT = ORDER_MIXES * 2
};

static unsigned order_parts(const struct order *order)
{
    return IF(order->token.tracer_count > 0, ORDER_TRACERS) | IF(order->updates, ORDER_UPDATES) |
           IF(order->spent.bytes > 0, ORDER_SPENT) | IF(order->anchor.cols > 0, ORDER_ANCHOR) |
           IF(order->applies_anchor, ORDER_APPLIES_ANCHOR) |
           IF(order->removal_count > 0, ORDER_REMOVALS) |
           IF(order->token.multipliers.cols > 0, ORDER_MULTIPLIERS) |
           order->inherits * ORDER_INHERITS | IF(order->labels.count > 0, ORDER_LABELS) |
           IF(order->gaps.count > 0, ORDER_GAPS) | IF(order->resume_point, ORDER_SYNC) |
           IF(order->takes_frames, ORDER_BANDS) | IF(order->mix_count > 0, ORDER_MIXES);
}

static void code_mix(struct codec *codec, struct node_mix *mix)
{
    codec_node(codec, &mix->node);
    codec_small_matrix(codec, &mix->mix);
}

static void code_step(struct codec *codec, struct step *step, unsigned inherits)
{
    codec_node(codec, &step->root);
    codec_whole(codec, &step->batch);
    codec_size(codec, &step->sketch_rows, MAX_SKETCH_ROWS);
    if (inherits & INHERITED_TASKS)
        return;
    CODEC_ENUM(codec, step->tasks, TASK_LIMIT);
    codec_size(codec, &step->slice, UINT32_MAX);
    codec_size(codec, &step->extra, UINT32_MAX);
    codec_size(codec, &step->rows, UINT32_MAX);
    CODEC_ENUM(codec, step->wait, BATCH_WAITS);
}

static void code_order_token(struct codec *codec, struct token *token, unsigned inherits)
{
    codec_node(codec, &token->turn);
    codec_whole(codec, &token->batch_iterations);
    if (!(inherits & INHERITED_COUNTERS))
        code_counters(codec, &token->progress);
    if (!(inherits & INHERITED_MEASURES))
        code_measures(codec, &token->progress);
    if (!(inherits & INHERITED_HISTORY))
        code_history(codec, token);
    if (!(inherits & INHERITED_STEPS))
        code_steps(codec, &token->steps);
    if (!(inherits & INHERITED_REST))
        code_slow_token(codec, token);
}

void order_code(struct codec *codec, struct order *order)
{
    struct token *token = &order->token;
    unsigned parts = order_parts(order);
    code_stamp(codec, &order->stamp);
    CODEC_ENUM(codec, parts, ORDER_LIMIT);
    order->inherits = parts / ORDER_INHERITS % INHERITED_LIMIT;
    order->updates = parts & ORDER_UPDATES;
    order->takes_frames = parts & ORDER_BANDS;
    order->applies_anchor = parts & ORDER_APPLIES_ANCHOR;
    code_step(codec, &order->step, order->inherits);
    code_order_token(codec, token, order->inherits);
    if (parts & ORDER_MULTIPLIERS)
        codec_small_matrix(codec, &token->multipliers);
    for (enum side side = 0; side < SIDES && order->updates; side++)
        codec_small_matrix(codec, &order->change[side]);
    if (parts & ORDER_REMOVALS)
        CODEC_LIST(codec, order->removals, order->removal_count, MAX_NODES, code_removal);
    if (parts & ORDER_MIXES)
        CODEC_LIST(codec, order->mixes, order->mix_count, MAX_NODES, code_mix);
    if (parts & ORDER_SPENT)
        code_spending(codec, &order->spent);
    if (parts & ORDER_ANCHOR)
        codec_samples(codec, &order->anchor);
    if (parts & ORDER_LABELS)
        code_labels(codec, &order->labels);
    if (parts & ORDER_GAPS)
        code_labels(codec, &order->gaps);
    if (parts & ORDER_BANDS) {
        code_band_parts(codec, &order->bands);
        code_directives(codec, &order->directives);
    }
    if (parts & ORDER_SYNC)
        code_sync(codec, &order->resume_point, false, &order->sync, &order->sync_count);
    size_t before_trace = codec_position(codec);
    if (parts & ORDER_TRACERS)
        code_tracers(codec, &token->tracers, &token->tracer_count, &token->wants_names);
    codec->measure.trace_bytes = codec_position(codec) - before_trace;
}

/* Whether two tokens have the same fields of those that `code` writes. */
static bool codes_alike(void (*code)(struct codec *, struct token *), struct token a,
                        struct token b)
{
    /* The room is ample for those fields, so the buffers never have to grow. */
    uint8_t room[2][512];
    struct buffer first = {room[0], 0, sizeof room[0]}, second = {room[1], 0, sizeof room[1]};
    code(&(struct codec){.out = &first}, &a);
    code(&(struct codec){.out = &second}, &b);
    return first.size == second.size && memcmp(first.data, second.data, first.size) == 0;
}

/* The counters after the step: if it ended an iteration, its root made that. */
static struct progress expected_counters(const struct order *order, struct step ended,
                                         struct progress before)
{
    return order->updates ? (struct progress){.iteration = before.iteration + 1,
                                              .batch = ended.batch,
                                              .updater = ended.root}
                          : before;
}

void order_abbreviate(struct order *order, struct step ended, const struct token *before)
{
    const struct token *token = &order->token;
    struct step step = order->step;
    struct progress now = token->progress,
                    expected = expected_counters(order, ended, before->progress);
    order->inherits =
        IF(step.tasks == ended.tasks && step.slice == ended.slice && step.extra == ended.extra &&
               step.rows == ended.rows && step.wait == ended.wait,
           INHERITED_TASKS) |
        IF(now.iteration == expected.iteration && now.batch == expected.batch &&
               now.updater == expected.updater,
           INHERITED_COUNTERS) |
        IF(now.objective == before->progress.objective &&
               now.stationarity == before->progress.stationarity,
           INHERITED_MEASURES) |
        IF(codes_alike(code_history, *token, *before), INHERITED_HISTORY) |
        IF(token->steps.count == before->steps.count &&
               memcmp(token->steps.codes, before->steps.codes,
                      token->steps.count * sizeof *token->steps.codes) == 0,
           INHERITED_STEPS) |
        IF(codes_alike(code_slow_token, *token, *before), INHERITED_REST);
}

void order_expand(struct order *order, struct step ended, const struct token *before)
{
    unsigned inherits = order->inherits;
    struct token sent = order->token, *token = &order->token;
    struct progress counters = (inherits & INHERITED_COUNTERS)
                                   ? expected_counters(order, ended, before->progress)
                                   : sent.progress;
    struct progress measures = (inherits & INHERITED_MEASURES) ? before->progress : sent.progress;
    if (inherits & INHERITED_REST)
        *token = *before;
    token->progress.iteration = counters.iteration;
    token->progress.batch = counters.batch;
    token->progress.updater = counters.updater;
    token->progress.objective = measures.objective;
    token->progress.stationarity = measures.stationarity;
    token->history = (inherits & INHERITED_HISTORY) ? before->history : sent.history;
    memcpy(token->spares, (inherits & INHERITED_HISTORY) ? before->spares : sent.spares,
           sizeof token->spares);
    token->steps = (inherits & INHERITED_STEPS) ? before->steps : sent.steps;
    token->turn = sent.turn;
    token->batch_iterations = sent.batch_iterations;
    token->multipliers = sent.multipliers;
    token->tracers = sent.tracers;
    token->tracer_count = sent.tracer_count;
    token->wants_names = sent.wants_names;
    if (inherits & INHERITED_TASKS) {
        order->step.tasks = ended.tasks;
        order->step.slice = ended.slice;
        order->step.extra = ended.extra;
        order->step.rows = ended.rows;
        order->step.wait = ended.wait;
    }
    order->inherits = 0;
}

/* The constraint's number in its table, from 1, beside whether Gamma is yet to be applied. */
static void code_node_terms(struct codec *codec, struct node_terms *terms)
{
    struct limit *limit = &terms->limit;
    unsigned count = 0, number = 0;
    for (; constraints[count]; count++)
        number = constraints[count] == limit->constraint ? count + 1 : number;
    unsigned described = 2 * number + terms->lacks_gamma;
    codec_node(codec, &terms->node);
    CODEC_ENUM(codec, described, 2 * (count + 1));
    terms->lacks_gamma = described & 1;
    limit->constraint = described >= 2 ? constraints[described / 2 - 1] : NULL;
    codec_small_matrix(codec, &terms->penalised);
    if (limit->constraint && limit->constraint->radius) {
        codec_real(codec, &limit->max);
        codec->broken |= !(limit->max > 0 && isfinite(limit->max));
    }
    if (limit->constraint)
        codec_small_matrix(codec, &terms->limit_gram);
}

static void code_rows_to_learn_from(struct codec *codec, struct samples *samples)
{
    size_t before = codec_position(codec);
    codec_samples(codec, samples);
    codec->measure.row_bytes += codec_position(codec) - before;
}

/* After the signals come bits that say which of the other matrices are there. */
static void code_compressed(struct codec *codec, struct compressed *compressed)
{
    enum {
        SECOND = 1,
        TERMS_LISTED = 2,
        ANCHORED = 4,
        FIRST_SUMMAND = 8
    };
    unsigned parts = IF(compressed->second.cols > 0, SECOND) |
                     IF(compressed->term_count > 0, TERMS_LISTED) |
                     IF(compressed->anchor.cols > 0, ANCHORED);
    for (enum summand summand = 0; summand < SUMMANDS; summand++)
        parts |= IF(compressed->summands[summand].cols > 0, FIRST_SUMMAND << summand);
    code_rows_to_learn_from(codec, &compressed->signals);
    compressed->width = compressed->signals.cols;
    codec->broken |= compressed->width > MAX_FILTER_ROWS;
    CODEC_ENUM(codec, parts, FIRST_SUMMAND << SUMMANDS);
    if (parts & SECOND)
        code_rows_to_learn_from(codec, &compressed->second);
    if (parts & ANCHORED)
        codec_small_matrix(codec, &compressed->anchor);
    for (enum summand summand = 0; summand < SUMMANDS; summand++)
        if (parts & (unsigned)FIRST_SUMMAND << summand)
            codec_small_matrix(codec, &compressed->summands[summand]);
    if (parts & TERMS_LISTED)
        CODEC_LIST(codec, compressed->node_terms, compressed->term_count, MAX_NODES,
                   code_node_terms);
}

static void code_unsummed(struct codec *codec, struct compressed *compressed)
{
    codec_node(codec, &compressed->node);
    code_compressed(codec, compressed);
    codec_small_matrix(codec, &compressed->basis);
    codec_small_matrix(codec, &compressed->steering);
}

static void code_block(struct codec *codec, struct traced_block *block)
{
    codec_node(codec, &block->node);
    codec_matrix(codec, &block->filter);
    code_summary(codec, &block->summary);
}

/* The parts that most steps have come first, so that the number fits 16 bits. */
enum gather_part {
    GATHER_TRACE = 1,
    GATHER_HAS_BATCH = 2,
    GATHER_HAS_REFERENCE = 4,
    GATHER_MEMORY_DIFFERS = 8,
    GATHER_UNEVEN = 16, /* the nodes' rows, or the batches that they hold, differ */
    GATHER_STATIONARITY = 32,
    GATHER_FUSED = 64,
    GATHER_COMPRESSED = 128,
    GATHER_PARTNER = 256,
    GATHER_REFERENCE = 512,
    GATHER_SPENT = 1024,
    GATHER_POWER = 2048,
    GATHER_LABELS = 4096,
    GATHER_GAPS = 8192,
    GATHER_OUTPUT_REFERENCE = 16384,
    GATHER_CENSUS = 32768,
    GATHER_SYNC = 65536,
    GATHER_FAULT = 131072,
    GATHER_BANDS = 262144,
    GATHER_UNSUMMED = 524288,
    GATHER_LIMIT = 1048576
};

static unsigned gather_parts(const struct gather *gather)
{
    bool uneven = gather->most_rows != gather->least_rows || gather->slices_ahead > 0 ||
                  gather->oldest_batch > 0;
    struct memory_census census = gather->census;
    bool has_census =
        census.in_step + census.holders[SPARE_SNAPSHOT] + census.holders[SPARE_FRESH] > 0 ||
        census.wants_fresh;
    return IF(gather->block_count + gather->tracer_count > 0, GATHER_TRACE) |
           IF(gather->has_batch, GATHER_HAS_BATCH) |
           IF(gather->has_reference, GATHER_HAS_REFERENCE) |
           IF(gather->memory_differs, GATHER_MEMORY_DIFFERS) | IF(uneven, GATHER_UNEVEN) |
           IF(gather->stationarity != 0, GATHER_STATIONARITY) |
           IF(gather->fused.cols > 0, GATHER_FUSED) |
           IF(gather->compressed[SIDE_MAIN].width > 0, GATHER_COMPRESSED) |
           IF(gather->compressed[SIDE_PARTNER].width > 0, GATHER_PARTNER) |
           IF(gather->reference.cols > 0, GATHER_REFERENCE) |
           IF(gather->spent.bytes > 0, GATHER_SPENT) | IF(gather->power != 0, GATHER_POWER) |
           IF(gather->labels.count > 0, GATHER_LABELS) | IF(gather->gaps.count > 0, GATHER_GAPS) |
           IF(gather->output_reference.cols > 0, GATHER_OUTPUT_REFERENCE) |
           IF(has_census, GATHER_CENSUS) | IF(gather->resume_point, GATHER_SYNC) |
           IF(gather->fault.status != STATUS_OK, GATHER_FAULT) |
           IF(gather->bands.count > 0, GATHER_BANDS) |
           IF(gather->unsummed_count > 0, GATHER_UNSUMMED);
}

static void code_census(struct codec *codec, struct memory_census *census)
{
    unsigned flags = (census->lacked << SPARES | census->wanted) << 1 | census->wants_fresh;
    codec_size(codec, &census->in_step, MAX_NODES);
    for (enum spare spare = 0; spare < SPARES; spare++)
        codec_size(codec, &census->holders[spare], MAX_NODES);
    CODEC_ENUM(codec, flags, 2 << 2 * SPARES);
    census->wants_fresh = flags & 1;
    census->wanted = (flags >> 1) % (1U << SPARES);
    census->lacked = flags >> 1 >> SPARES;
}

static void code_batch_facts(struct codec *codec, struct gather *gather, unsigned parts)
{
    gather->has_batch = parts & GATHER_HAS_BATCH;
    gather->has_reference = parts & GATHER_HAS_REFERENCE;
    gather->memory_differs = parts & GATHER_MEMORY_DIFFERS;
    codec_size(codec, &gather->least_rows, UINT32_MAX);
    codec_node(codec, &gather->least_node);
    codec_size(codec, &gather->contributors, MAX_NODES);
    codec_size(codec, &gather->senders, MAX_NODES);
    if (parts & GATHER_CENSUS)
        code_census(codec, &gather->census);
    if (!(parts & GATHER_UNEVEN)) {
        gather->most_rows = gather->least_rows;
        return;
    }
    codec_size(codec, &gather->most_rows, UINT32_MAX);
    codec_whole(codec, &gather->slices_ahead);
    codec_whole(codec, &gather->least_ahead);
    codec_whole(codec, &gather->oldest_batch);
}

static void code_signals(struct codec *codec, struct gather *gather, unsigned parts)
{
    for (enum side side = 0; side < SIDES; side++)
        if (parts & (unsigned)GATHER_COMPRESSED << side)
            code_compressed(codec, &gather->compressed[side]);
    if (parts & GATHER_REFERENCE) {
        code_rows_to_learn_from(codec, &gather->reference);
        codec_small_matrix(codec, &gather->reference_offset);
    }
    if (parts & GATHER_FUSED)
        codec_samples(codec, &gather->fused);
    if (parts & GATHER_OUTPUT_REFERENCE)
        codec_samples(codec, &gather->output_reference);
    if (parts & GATHER_BANDS)
        code_band_parts(codec, &gather->bands);
    if (parts & GATHER_UNSUMMED)
        CODEC_LIST(codec, gather->unsummed, gather->unsummed_count, MAX_NODES, code_unsummed);
}

void gather_code(struct codec *codec, struct gather *gather)
{
    unsigned parts = gather_parts(gather);
    code_stamp(codec, &gather->stamp);
    CODEC_ENUM(codec, parts, GATHER_LIMIT);
    code_batch_facts(codec, gather, parts);
    code_signals(codec, gather, parts);
    if (parts & GATHER_STATIONARITY)
        codec_measure(codec, &gather->stationarity);
    if (parts & GATHER_POWER)
        codec_measure(codec, &gather->power);
    if (parts & GATHER_SPENT)
        code_spending(codec, &gather->spent);
    if (parts & GATHER_LABELS)
        code_labels(codec, &gather->labels);
    if (parts & GATHER_GAPS)
        code_gaps(codec, &gather->gaps);
    if (parts & GATHER_SYNC)
        code_sync(codec, &gather->resume_point, true, &gather->sync, &gather->sync_count);
    if (parts & GATHER_FAULT)
        code_outcome(codec, &gather->fault);
    size_t before_trace = codec_position(codec);
    if (parts & GATHER_TRACE) {
        CODEC_LIST(codec, gather->blocks, gather->block_count, MAX_NODES, code_block);
        code_tracers(codec, &gather->tracers, &gather->tracer_count, &gather->wants_names);
    }
    codec->measure.trace_bytes = codec_position(codec) - before_trace;
}
