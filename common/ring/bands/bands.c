#include "ring/bands/bands.h"

#include <inttypes.h>
#include <math.h>

/* Seconds. Recorders that were started and stopped by hand differ by less. */
#define NOTABLY_SHORTER 2
#define SLOW_SEARCH 20

void bands_connect(struct bands *bands)
{
    const struct environment *env = bands->env;
    const struct run *run = bands->run;
    struct listener *listener = &bands->listener;
    bands->frames =
        (struct frames){.env = env, .run = run, .cursor = bands->cursor, .retimer = bands->retimer};
    bands->sender =
        (struct sender){env, run, bands->retimer, &bands->frames, .filter = bands->filter};
    *listener =
        (struct listener){env, run, &bands->frames, bands->filter, .patterns = bands->patterns};
    bands->synthesis =
        (struct synthesis){env, run, bands->retimer, &bands->frames, .filter = bands->filter};
    bands->classifier = (struct classifier){env, run, listener, .synthesis = &bands->synthesis};
    bands->clocks = (struct clocks){env, run, .listener = listener};
    bands->choice = (struct choice){env, run, .listener = listener};
    bands->director = (struct director){env,
                                        run,
                                        bands->cursor,
                                        bands->filter,
                                        listener,
                                        &bands->classifier,
                                        &bands->clocks,
                                        .choice = &bands->choice};
}

void bands_reset(struct bands *bands)
{
    bands->has_begun = bands->was_root = false;
    bands->quality = (struct quality){0};
    frames_reset(&bands->frames);
    sender_reset(&bands->sender);
    listener_reset(&bands->listener);
    synthesis_reset(&bands->synthesis);
}

void bands_free(struct bands *bands)
{
    synthesis_free(&bands->synthesis);
    frames_free(&bands->frames);
}

static bool writes(const struct bands *bands)
{
    return bands->env->config->nodes[bands->env->self].target_count > 0;
}

void bands_begin(struct bands *bands, bool under_way)
{
    if (bands->run->settings.bands.frame == 0)
        return;
    bands->has_begun = true;
    frames_begin(&bands->frames);
    sender_begin(&bands->sender, under_way);
    listener_begin(&bands->listener);
    if (!writes(bands))
        return;
    synthesis_begin(&bands->synthesis);
    classifier_begin(&bands->classifier);
    clocks_begin(&bands->clocks);
    choice_begin(&bands->choice);
}

#define WARN(bands, status, format, ...)                                                           \
    do {                                                                                           \
        struct error notice;                                                                       \
        error_set(&notice, status, "node \"%s\": " format,                                         \
                  node_name((bands)->env, (bands)->env->self), __VA_ARGS__);                       \
        run_notice((bands)->run, &notice);                                                         \
    } while (0)

static void warn_of_troubles(struct bands *bands)
{
    const struct retimer *retimer = bands->retimer;
    const struct sender *sender = &bands->sender;
    const struct settings *settings = &bands->run->settings;
    double now = (double)cursor_first_sample(bands->cursor), hop = (double)bands->frames.stft.hop;
    enum status passes = settings->live ? STATUS_TROUBLE : STATUS_OK;
    if (retimer->has_ended && now - (double)retimer_end(retimer) > NOTABLY_SHORTER * settings->rate)
        WARN(bands, STATUS_OK,
             "its input ends after %" PRId64 " samples, and the run goes on without it",
             retimer_end(retimer));
    else if (sender->is_searching && sender->role != BAND_SILENT &&
             now - (double)sender->changed * hop > SLOW_SEARCH * settings->rate)
        WARN(bands, passes,
             "its clock has not been found, so it is left out; it must hear the same sounds as the "
             "output's node, within %g s",
             BLIND_CLOCK_REACH);
    if (bands->frames.dead != 0 && !settings->live) /* a live run's screen has said so */
        WARN(bands, STATUS_OK, "channel %s is flat, and is left out while that lasts",
             bands->filter->input->shape.names[ROLE_INPUT][__builtin_ctzll(bands->frames.dead)]);
    if (cursor_has_task(bands->cursor, TASK_CLOSE) && writes(bands) && !run_is_frozen(bands->run) &&
        !bands->listener.has_learned && !bands->filter->was_restored)
        WARN(bands, STATUS_OK, "nothing was learned, so its output is the microphone; %s",
             bands->classifier.detector
                 ? "the sound is clean already, or has too few pauses to learn the noise from"
                 : "the labels must mark a few seconds of speech as 1, and of noise alone as 2");
}

/* The outputs set the run's pace and its end. Any other node only helps them, so the run neither
 * hurries for one that is ahead nor ends with one that is short. */
static void answer_for_pace(const struct bands *bands, const struct batch *batch,
                            struct gather *own)
{
    if (writes(bands)) {
        own->most_rows = batch ? own->most_rows : bands->cursor->step.rows;
    } else if (bands->cursor->schedule.output_node != NO_NODE) {
        own->has_batch = false;
        own->least_rows = own->most_rows = 0;
        own->slices_ahead = own->least_ahead = own->oldest_batch = 0;
    }
}

static bool others_listen(const struct bands *bands)
{
    const struct config *config = bands->env->config;
    return bands->cursor->token.turn != bands->env->self ||
           config->target_count > config->nodes[bands->env->self].target_count;
}

void bands_answer(struct bands *bands, struct arena *arena, const struct batch *batch,
                  struct gather *own)
{
    const struct cursor *cursor = bands->cursor;
    if (bands->run->settings.bands.frame == 0 || !step_has_batch(cursor->step))
        return;
    answer_for_pace(bands, batch, own);
    if (!batch)
        return;
    warn_of_troubles(bands);
    if (!cursor_has_task(cursor, TASK_EMIT) || frames_of_step(cursor).count == 0 ||
        batch->rows == 0)
        return;
    frames_analyse(&bands->frames);
    sender_note_frames(&bands->sender);
    if (cursor_is_root(cursor))
        sender_become_root(&bands->sender);
    if (!cursor_is_root(cursor) || others_listen(bands))
        own->bands = sender_make_part(&bands->sender, arena);
    if (!bands->sender.is_searching)
        own->labels = labels_pack(arena, bands->frames.classes, bands->frames.count);
}

/* `labels` is NULL unless this node is the root. */
static void filter_frames(struct bands *bands, const struct band_frame *joined,
                          const uint8_t *labels, size_t nodes)
{
    for (size_t t = 0; t < bands->frames.count; t++) {
        synthesis_add(&bands->synthesis, &joined[t], listener_suit(&bands->listener, &joined[t]));
        if (labels)
            classifier_add(&bands->classifier, &joined[t], labels[t]);
    }
    synthesis_flush(&bands->synthesis, nodes);
}

static void hold_frames(struct bands *bands, const struct band_frame *joined)
{
    for (size_t t = 0; t < bands->frames.count; t++)
        listener_hold(&bands->listener, &joined[t]);
}

enum status bands_emit(struct bands *bands, const struct gather *all, struct error *error)
{
    struct band_frame *joined = NULL;
    size_t culprit;
    if (!bands->has_begun || !writes(bands))
        return STATUS_OK;
    if (!bands->was_root)
        clocks_forget(&bands->clocks);
    if (frames_are_present(&bands->frames) &&
        !listener_join(&bands->listener, all->bands, &joined, &culprit))
        return transport_misfit(bands->transport, culprit, error);
    size_t nodes = director_screen(&bands->director, all->bands, joined);
    if (!joined)
        return STATUS_OK;
    uint8_t *labels = arena_take(bands->env->scratch, bands->frames.count, 1);
    labels_merge_into(all->labels, labels, bands->frames.count);
    filter_frames(bands, joined, labels, nodes);
    hold_frames(bands, joined);
    return STATUS_OK;
}

void bands_add_to_order(struct bands *bands, struct order *order)
{
    if (bands->has_begun && writes(bands))
        director_add_to_order(&bands->director, order);
}

/* Below the root. A node whose clock is not known yet has only its own channels, whose frames are
 * not those that the classes are of. */
static enum status listen(struct bands *bands, struct band_parts parts, struct error *error)
{
    const struct sender *sender = &bands->sender;
    size_t self = bands->env->self, channels = bands->retimer->channels, culprit;
    bool has_turns =
        director_gives_turns(bands->env, bands->run, self, channels) && sender->role == BAND_KEPT;
    bool sends_all = bands->filter->bands.sent.rows >= channels * channels;
    struct band_frame *joined;
    if (!writes(bands) && (sends_all || (has_turns && bands->cursor->token.turn != self)))
        return STATUS_OK;
    parts.count = sender->is_searching ? 0 : parts.count;
    if (!listener_join(&bands->listener, parts, &joined, &culprit))
        return transport_misfit(bands->transport, culprit, error);
    size_t nodes = 1;
    for (size_t i = 0; i < parts.count; i++)
        nodes += parts.list[i].node != self;
    if (writes(bands))
        filter_frames(bands, joined, NULL, nodes);
    if (!sender->is_searching)
        hold_frames(bands, joined);
    return STATUS_OK;
}

static void learn(struct bands *bands, const struct order *order)
{
    struct listener *listener = &bands->listener;
    struct frame_range range = frames_of_step(bands->cursor);
    size_t count = labels_rows(order->labels);
    if (count > listener->learner.settings.capacity || count > range.first + range.count)
        return;
    uint8_t *classes = arena_take(bands->env->scratch, count, 1);
    labels_merge_into(order->labels, classes, count);
    bool may_adopt = !bands->was_root || choice_on_trial(&bands->choice) == NO_NODE;
    listener_learn(listener, range.first + range.count - count, classes, count, may_adopt);
    if (bands->was_root && listener->is_solved)
        bands->quality = (struct quality){.iteration = order->token.progress.iteration,
                                          .value = listener->estimate.snr_gain};
}

static void obey(struct bands *bands, const struct directive *directive)
{
    struct sender *sender = &bands->sender;
    bool was_searching = sender->is_searching;
    sender_obey(sender, directive);
    if (sender->is_searching && !was_searching)
        listener_forget(&bands->listener, ~signal_range(0, bands->retimer->channels));
}

enum status bands_take_order(struct bands *bands, const struct order *order, struct error *error)
{
    if (!bands->has_begun || !cursor_has_task(bands->cursor, TASK_EMIT))
        return STATUS_OK;
    bands->was_root = cursor_is_root(bands->cursor) && writes(bands);
    if (!cursor_is_root(bands->cursor) && frames_are_present(&bands->frames) && order->takes_frames)
        TRY(listen(bands, order->bands, error));
    if (order->labels.count > 0 && !run_is_frozen(bands->run))
        learn(bands, order);
    for (size_t i = 0; i < order->directives.count; i++)
        if (order->directives.list[i].node == bands->env->self)
            obey(bands, &order->directives.list[i]);
    if (order->labels.count + order->directives.count > 0)
        filter_summarise_bands(bands->filter, bands->sender.role != BAND_KEPT);
    return STATUS_OK;
}

void bands_describe(const struct bands *bands, struct report *report)
{
    const struct settings *settings = &bands->run->settings;
    struct clock_line line = bands->retimer->line;
    bool has_clock = bands->filter->input->shape.timing.clock != CLOCK_NONE;
    if (bands->has_begun)
        report->quality = bands->quality;
    if (!bands->has_begun || !(settings->blind ? bands->sender.has_clock : has_clock))
        return;
    report->has_clock = true;
    report->clock_ppm = 1e6 * line.slope;
    report->clock_offset = clock_line_shift(line, 0) / settings->rate;
}
