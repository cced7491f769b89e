#include "ring/bands/director.h"

#include "config/bands.h"

size_t director_screen(struct director *director, struct band_parts parts,
                       struct band_frame *joined)
{
    const struct listener *listener = director->listener;
    struct band_parts *passed = &director->passed;
    director->stamp = director->cursor->stamp;
    *passed =
        (struct band_parts){arena_take(director->env->scratch, parts.count, sizeof *parts.list), 0};
    size_t used = 1;
    for (const struct band_part *part = parts.list; part < parts.list + parts.count; part++) {
        bool is_own = part->node == director->env->self;
        enum band_role role = director->choice->of[part->node].role;
        bool is_in_step = is_own || (joined ? clocks_add(director->clocks, part, joined)
                                            : !part->clock.is_searching);
        if (is_in_step && role == BAND_KEPT) {
            passed->list[passed->count] = *part;
            passed->list[passed->count++].clock = (struct band_clock){0};
            used += !is_own;
        }
        for (size_t t = 0; joined && t < listener->frames->count; t++)
            if (!is_in_step || role == BAND_SILENT)
                joined[t].present &= ~listener_signals_of(listener, part->node);
    }
    return used;
}

bool director_gives_turns(const struct environment *env, const struct run *run, size_t node,
                          size_t channels)
{
    struct band_sizes sizes = run->settings.bands;
    return sizes.has_turns && env->config->nodes[node].target_count == 0 &&
           bands_signals_sent(env->config, sizes.directions, channels) < channels;
}

/* The next node in the configuration's order that can use a turn. If none can, it is the root. */
static size_t next_turn(const struct director *director)
{
    size_t count = director->env->config->node_count, turn = director->cursor->token.turn;
    size_t best = director->env->self, nearest = SIZE_MAX;
    for (size_t i = 0; i < director->passed.count && !run_is_frozen(director->run); i++) {
        size_t node = director->passed.list[i].node, distance = (node + count - turn - 1) % count;
        if (distance < nearest && director_gives_turns(director->env, director->run, node,
                                                       director->filter->node_rows[node])) {
            best = node;
            nearest = distance;
        }
    }
    return best;
}

static struct directives make_directives(const struct director *director)
{
    const struct environment *env = director->env;
    const struct settings *settings = &director->run->settings;
    struct directives all = {arena_take(env->scratch, env->config->node_count, sizeof *all.list),
                             0};
    for (size_t node = 0; node < env->config->node_count; node++) {
        if (node == env->self || (settings->problem.keep == 0 && !settings->blind))
            continue;
        struct directive *directive = &all.list[all.count++];
        *directive = (struct directive){.node = node, .role = director->choice->of[node].role};
        clocks_direct(director->clocks, directive);
    }
    return all;
}

static void count_iteration(const struct director *director, struct token *token)
{
    const struct listener *listener = director->listener;
    struct progress *progress = &token->progress;
    progress->iteration++;
    progress->batch = director->cursor->step.batch;
    progress->updater = token->turn;
    progress->objective = listener->is_solved ? listener->estimate.error : 1;
    progress->stationarity = listener->change;
    progress->kept = director->run->settings.problem.keep > 0 ? choice_kept(director->choice) : 0;
    token->solved = true;
}

void director_add_to_order(struct director *director, struct order *order)
{
    const struct cursor *cursor = director->cursor;
    const struct settings *settings = &director->run->settings;
    struct step step = cursor->step;
    if (director->stamp.epoch != cursor->stamp.epoch || director->stamp.step != cursor->stamp.step)
        return;
    order->takes_frames = true;
    order->bands = director->passed;
    if (step.slice > 0 && step.slice < cursor->schedule.slicing.per_batch)
        return;
    struct frame_range range = frames_of_step(cursor);
    struct labels classes = classifier_take(director->classifier, range.first + range.count);
    if (!run_is_frozen(director->run) && step.batch >= cursor->token.resume) {
        order->labels = classes;
        if (settings->problem.keep > 0)
            choice_decide(director->choice, (double)cursor_first_sample(cursor) / settings->rate);
        count_iteration(director, &order->token);
    }
    order->directives = make_directives(director);
    order->token.turn = next_turn(director);
}
