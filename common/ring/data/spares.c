#include "ring/data/spares.h"

#include <math.h>
#include <string.h>

#include "base/log.h"
#include "ring/core/token.h"

/* A spare is long enough with this many samples for each row of a sketch, as the sketch's own error
 * then outweighs that of the samples, and with this share of `run.memory`. */
#define SAMPLES_FOR_EACH_ROW 4
#define LEAST_SHARE_OF_MEMORY 0.125
/* A fading memory only nears its full length, so no more than this share of it is asked for. */
#define MOST_SHARE_OF_MEMORY 0.5
/* It is also long enough if it has this share of what the present memory has. */
#define NEARLY_ALL 0.8
/* The share of the memory that a channel may have been dead for, without a fresh one being asked
 * for. */
#define LARGEST_HOLE 0.02

void spares_reset(struct spares *spares)
{
    memset(spares->own, 0, sizeof spares->own);
    spares->labelled_batches = spares->measured_batches = spares->hole_until = 0;
    spares->hole = 0;
}

void spares_free(struct spares *spares)
{
    buffer_free(&spares->labels);
}

static bool are_in_use(const struct spares *spares)
{
    const struct cursor *cursor = spares->cursor;
    return cursor->schedule.keeps_spares && step_is_one_batch(cursor->step);
}

static bool holds(const struct spares *spares, enum spare spare)
{
    uint64_t hash = spares->cursor->token.spares[spare].hash;
    return hash != 0 && spares->own[spare].hash == hash;
}

/* These hashes are salted, since a snapshot fades by the time that has passed, and a memory only by
 * the batches that it takes. */
static uint64_t hash_when_begun(uint64_t batch)
{
    return history_after(UINT64_MAX, batch);
}

static uint64_t hash_when_added(uint64_t hash, uint64_t batch)
{
    return history_after(hash, ~batch);
}

/* A channel that was dead has zeros in the memory, which bias the filter once it is back. */
static void measure_hole(struct spares *spares, const struct batch *batch)
{
    uint64_t batches = spares->cursor->step.batch + 1;
    if (batches <= spares->measured_batches)
        return;
    spares->measured_batches = batches;
    spares->hole *= exp(-(double)batch->rows / spares->memory->store.options.memory);
    if (batch->faults[ROLE_INPUT].left_out || batch->faults[ROLE_SECOND].left_out) {
        spares->hole += (double)batch->rows;
        spares->hole_until = batches;
    }
}

static bool has_old_hole(const struct spares *spares)
{
    return spares->hole_until <= spares->cursor->step.batch &&
           spares->hole > LARGEST_HOLE * memory_weight(&spares->memory->store);
}

void spares_answer(struct spares *spares, const struct batch *batch, struct memory_census *census)
{
    if (!are_in_use(spares))
        return;
    measure_hole(spares, batch);
    bool in_step = node_memory_is_in_step(spares->memory);
    bool asks = !in_step && input_is_steady(spares->input);
    census->in_step = in_step;
    for (enum spare spare = 0; spare < SPARES; spare++) {
        bool held = holds(spares, spare);
        census->holders[spare] = held;
        census->lacked |= (unsigned)(in_step && !held) << spare;
        census->wanted |= (unsigned)(asks && held) << spare;
        asks &= !held;
    }
    census->wants_fresh = asks;
    if (in_step && has_old_hole(spares)) {
        bool is_whole = holds(spares, SPARE_FRESH) && spares->fresh_from >= spares->hole_until;
        census->wanted |= (unsigned)is_whole << SPARE_FRESH;
        census->wants_fresh = !is_whole;
    }
}

/* The samples that have gone by since a spare last took a batch, without the present one. */
static double samples_since(const struct spares *spares, uint64_t batches)
{
    uint64_t batch = spares->cursor->step.batch;
    return batch > batches ? (double)(batch - batches) * (double)spares->run->settings.batch : 0;
}

/* Only a root that holds the spare can tell. The token moves on, so one soon does. */
static bool is_long_enough(const struct spares *spares, enum spare spare, bool nobody_learns)
{
    const struct own_spare *own = &spares->own[spare];
    const struct memory *present = &spares->memory->store;
    const struct budget_plan *plan = &spares->run->plan;
    double length = present->options.memory;
    double rows =
        (double)(plan->allowance > 0 ? 2 * plan->usual_rows : present->options.sketch_rows);
    double enough =
        nobody_learns ? rows : fmax(SAMPLES_FOR_EACH_ROW * rows, LEAST_SHARE_OF_MEMORY * length);
    enough = fmin(enough, MOST_SHARE_OF_MEMORY * length);
    if (node_memory_is_in_step(spares->memory))
        enough = fmin(enough, NEARLY_ALL * memory_weight(present));
    double fading = exp(-samples_since(spares, own->batches) / length);
    /* A slow ring passes over batches, in which a snapshot fades, so that it nears only this. */
    double batch = (double)spares->run->settings.batch;
    double reachable = batch * fading / (1 - fading * exp(-batch / length));
    if (own->growths > 0 && fading < 1 && cursor_is_slow(spares->cursor))
        enough = fmin(enough, MOST_SHARE_OF_MEMORY * reachable);
    return holds(spares, spare) && memory_weight(&own->store) * fading >= enough;
}

/* Has the spare take the batch. Returns whether it also takes the place of the memory. */
static bool grow(const struct spares *spares, enum spare spare, struct memory_census census,
                 struct token *token)
{
    struct spare_state *state = &token->spares[spare];
    uint64_t batch = spares->cursor->step.batch;
    bool nobody_learns = census.in_step == 0 || token->progress.wanted != NO_NODE;
    *state =
        (struct spare_state){hash_when_added(state->hash, batch), batch + 1, census.holders[spare]};
    if (!is_long_enough(spares, spare, nobody_learns))
        return false;
    token->history.hash = state->hash;
    token->history.is_anchored = true; /* the batch has ended, so it is too late for an anchor */
    token->spares[SPARE_SNAPSHOT] = *state;
    if (spare == SPARE_FRESH)
        *state = (struct spare_state){0};
    return true;
}

/* A snapshot is held for as long as the memory lasts. By then a fresh start is as good. */
static bool decide_snapshot(const struct spares *spares, struct memory_census census,
                            struct token *token)
{
    const unsigned bit = 1U << SPARE_SNAPSHOT;
    struct spare_state *state = &token->spares[SPARE_SNAPSHOT];
    if ((census.wanted & bit) && !(census.lacked & bit))
        return grow(spares, SPARE_SNAPSHOT, census, token);
    /* It leaves out this order's anchor, so that a node which misses the order can still make it.
     */
    uint64_t hash =
        (spares->cursor->schedule.anchors ? &spares->cursor->token : token)->history.hash;
    bool is_stale = samples_since(spares, state->batches) > spares->memory->store.options.memory;
    bool all_are_back_without_it = census.holders[SPARE_FRESH] == spares->env->config->node_count &&
                                   census.holders[SPARE_SNAPSHOT] <= census.in_step;
    if (census.in_step >= state->holders || (census.wanted & bit) ||
        ((is_stale || all_are_back_without_it) && census.in_step > 0))
        *state = (struct spare_state){hash, token->history.batches, census.in_step};
    return false;
}

/* One node's fresh spare is not begun again for another, or a node that keeps restarting would keep
 * the first one out. It waits a timeout for any holder that is late, which would else lose it. */
static void decide_fresh(const struct spares *spares, struct memory_census census,
                         struct token *token)
{
    const unsigned bit = 1U << SPARE_FRESH;
    const struct settings *settings = &spares->run->settings;
    struct spare_state *state = &token->spares[SPARE_FRESH];
    uint64_t batch = spares->cursor->step.batch;
    bool waits = census.holders[SPARE_FRESH] < state->holders &&
                 samples_since(spares, state->batches) < settings->timeout * settings->rate;
    if (waits)
        return;
    if ((census.wanted & bit) && !(census.lacked & bit))
        grow(spares, SPARE_FRESH, census, token);
    else if ((census.wanted & bit) || census.wants_fresh)
        *state = (struct spare_state){.hash = hash_when_begun(batch), .batches = batch + 1};
    else
        *state = (struct spare_state){0};
}

void spares_decide(const struct spares *spares, struct memory_census census, struct token *token)
{
    uint64_t batches = spares->cursor->step.batch + 1;
    /* A new epoch goes through some batches again. */
    bool is_new = token->spares[SPARE_SNAPSHOT].batches < batches &&
                  token->spares[SPARE_FRESH].batches < batches;
    if (are_in_use(spares) && is_new && token->history.batches == batches &&
        !decide_snapshot(spares, census, token))
        decide_fresh(spares, census, token);
}

/* Returns false if this node lacks the batch, or its labels. */
static bool add_batch(struct spares *spares, struct own_spare *own)
{
    const struct cursor *cursor = spares->cursor;
    const struct batch *batch = input_is_out(spares->input) ? NULL : input_batch(spares->input);
    struct labels labels = {(void *)spares->labels.data, spares->labels.size / sizeof *labels.runs};
    size_t rows = cursor->step.rows;
    if (!batch || rows == 0 || batch->rows < rows ||
        (cursor->schedule.labelled &&
         (spares->labelled_batches != cursor->step.batch + 1 || labels_rows(labels) != rows)))
        return false;
    struct training_data data = input_rows(spares->input, batch, rows);
    if (own ==
        &spares->own[SPARE_SNAPSHOT]) /* a fresh one passes over batches only as the memory does */
        memory_fade(&own->store, samples_since(spares, own->batches));
    memory_add(spares->env->run_arena, &own->store, data, labels, cursor_first_sample(cursor));
    if (gaps_are_known(spares->gaps) && spares->gaps->marks.size == rows)
        memory_remove(&own->store, data, gaps_known(spares->gaps));
    return true;
}

static void take_spare(struct spares *spares, enum spare spare, uint64_t hash)
{
    struct own_spare *own = &spares->own[spare];
    uint64_t batch = spares->cursor->step.batch;
    if (hash == 0 || hash == own->hash)
        return;
    own->store.options = spares->memory->store.options;
    if (hash == spares->memory->history_hash)
        memory_copy(spares->env->run_arena, &own->store, &spares->memory->store);
    else if (hash == hash_when_begun(batch))
        memory_forget(&own->store);
    else if (hash != hash_when_added(own->hash, batch) || !add_batch(spares, own))
        return;
    if (hash == hash_when_begun(batch))
        spares->fresh_from = batch + 1;
    own->growths = hash == hash_when_added(own->hash, batch) ? own->growths + 1 : 0;
    own->hash = hash;
    own->batches = batch + 1;
}

/* Replaces the memory, if the order's history is the spare's, or has gone on from that. */
static void adopt_if_chosen(struct spares *spares, enum spare spare, struct history history)
{
    struct node_memory *memory = spares->memory;
    const struct own_spare *own = &spares->own[spare];
    if (own->hash == 0 || own->hash == memory->history_hash ||
        memory->history_hash == history.hash ||
        (own->hash != history.hash && history_after(own->hash, history.batches) != history.hash))
        return;
    double weight = memory_weight(&own->store);
    if (weight < 0.9 * NEARLY_ALL * memory_weight(&memory->store)) {
        memory->resets++;
        log_line(LOG_LEVEL_WARNING,
                 "the memory now holds only %.3g s, which is what it has in common with a node "
                 "that is back",
                 weight / spares->run->settings.rate);
    }
    memory_copy(spares->env->run_arena, &memory->store, &own->store);
    memory->history_hash = own->hash;
    if (spare == SPARE_FRESH && spares->fresh_from >= spares->hole_until)
        spares->hole = 0;
}

void spares_take(struct spares *spares, const struct order *order)
{
    const struct spare_state *states = order->token.spares;
    if (!are_in_use(spares))
        return;
    if (order->labels.count > 0) {
        spares->labels.size = 0;
        buffer_append(&spares->labels, order->labels.runs,
                      order->labels.count * sizeof *order->labels.runs);
        spares->labelled_batches = spares->cursor->step.batch + 1;
    }
    /* A fresh spare that becomes the memory is the token's snapshot from then on. */
    uint64_t snapshot = states[SPARE_SNAPSHOT].hash;
    bool fresh_is_done =
        snapshot == hash_when_added(spares->own[SPARE_FRESH].hash, spares->cursor->step.batch);
    take_spare(spares, SPARE_FRESH, fresh_is_done ? snapshot : states[SPARE_FRESH].hash);
    adopt_if_chosen(spares, SPARE_FRESH, order->token.history);
    take_spare(spares, SPARE_SNAPSHOT, snapshot);
    adopt_if_chosen(spares, SPARE_SNAPSHOT, order->token.history);
}
