#include "ring/bands/choice.h"

#include <math.h>

/* Seconds in which a node that sends must come into the filter, and between two trials. */
#define PATIENCE 20
#define TRIALS_APART 30
/* The covariances' depth at which nodes are judged: see `covariances_depth`. */
#define JUDGING_DEPTH 2
/* dB by which a node on trial must beat a kept one, so that near equals do not keep changing. */
#define TRIAL_HANDICAP 0.3

static bool is_candidate(const struct choice *choice, size_t node)
{
    const struct node_config *config = &choice->env->config->nodes[node];
    return config->streams[ROLE_INPUT].path && config->target_count == 0;
}

void choice_begin(struct choice *choice)
{
    const struct environment *env = choice->env;
    const struct learner_settings *sizes = &choice->listener->learner.settings;
    choice->of = arena_take(env->run_arena, env->config->node_count, sizeof *choice->of);
    choice->next_trial = 0;
    if (choice->run->settings.problem.keep > 0)
        choice->trial = components_create(env->run_arena, sizes->signals, sizes->bands, 1);
}

/* Of the candidates in a role, the one that has been so for longest; or NO_NODE. */
static size_t oldest_in(const struct choice *choice, enum band_role role)
{
    size_t oldest = NO_NODE;
    for (size_t node = 0; node < choice->env->config->node_count; node++)
        if (is_candidate(choice, node) && choice->of[node].role == role &&
            (oldest == NO_NODE || choice->of[node].since < choice->of[oldest].since))
            oldest = node;
    return oldest;
}

size_t choice_on_trial(const struct choice *choice)
{
    return oldest_in(choice, BAND_ON_TRIAL);
}

size_t choice_kept(const struct choice *choice)
{
    const struct config *config = choice->env->config;
    size_t kept = 0;
    for (size_t node = 0; node < config->node_count; node++)
        kept += config->nodes[node].streams[ROLE_INPUT].path && choice->of[node].role == BAND_KEPT;
    return kept;
}

static bool is_member(const struct choice *choice, const struct covariances *covariances,
                      size_t node)
{
    return is_candidate(choice, node) &&
           (covariances->members & listener_signals_of(choice->listener, node));
}

/* The first component's ratio of speech to noise in dB, as a mean over the bands in which each
 * counts by the talker's amplitude. */
static double merit_of(struct choice *choice, const struct covariances *covariances,
                       signal_set signals)
{
    size_t microphone = (size_t)__builtin_ctzll(signals);
    double sum = 0, weights = 1e-300;
    components_solve(&choice->trial, choice->env->scratch, covariances, signals);
    for (size_t band = 0; band < covariances->bands; band++) {
        double weight = sqrt(covariances_excess(covariances, band, microphone));
        sum += weight * 10 * log10(fmax(components_value(&choice->trial, 0, band), 1));
        weights += weight;
    }
    return sum / weights;
}

/* The member that the filter would miss least, or NO_NODE. */
static size_t find_weakest(struct choice *choice, const struct covariances *covariances)
{
    size_t weakest = NO_NODE;
    double best = -INFINITY;
    for (size_t node = 0; node < choice->env->config->node_count; node++) {
        signal_set rest = covariances->members;
        if (!is_member(choice, covariances, node) ||
            (rest &= ~listener_signals_of(choice->listener, node)) == 0)
            continue;
        double merit = merit_of(choice, covariances, rest) +
                       (choice->of[node].role == BAND_ON_TRIAL ? TRIAL_HANDICAP : 0);
        weakest = merit > best ? node : weakest;
        best = fmax(best, merit);
    }
    return weakest;
}

static void give_role(struct choice *choice, size_t node, enum band_role role, double now)
{
    if (node == NO_NODE)
        return;
    choice->of[node] = (struct candidate){role, now};
    choice->next_trial = now + TRIALS_APART;
    if (role == BAND_SILENT)
        listener_forget(choice->listener, listener_signals_of(choice->listener, node));
}

static void judge_trial(struct choice *choice, size_t node, double now)
{
    const struct learner *learner = &choice->listener->learner;
    if (is_member(choice, &learner->trial, node) && learner_trial_is_ripe(learner)) {
        size_t weakest = find_weakest(choice, &learner->trial);
        give_role(choice, node, BAND_KEPT, now);
        give_role(choice, weakest, BAND_SILENT, now);
    } else if (now - choice->of[node].since > PATIENCE) {
        give_role(choice, node, BAND_SILENT, now);
    }
}

/* A kept node that is not in the filter may be down, or out of step, or hear nothing in common. */
void choice_decide(struct choice *choice, double now)
{
    const struct covariances *current = &choice->listener->learner.current;
    size_t keep = choice->run->settings.problem.keep, kept = choice_kept(choice);
    bool all_are_members = true;
    for (size_t node = 0; node < choice->env->config->node_count; node++) {
        if (!is_candidate(choice, node) || choice->of[node].role != BAND_KEPT)
            continue;
        /* A root that has just taken over has yet to give the others their time. */
        if (is_member(choice, current, node) || choice->next_trial == 0)
            choice->of[node].since = now;
        all_are_members &= is_member(choice, current, node);
    }
    choice->next_trial = choice->next_trial > 0 ? choice->next_trial : now + TRIALS_APART;
    size_t idle = oldest_in(choice, BAND_KEPT), silent = oldest_in(choice, BAND_SILENT);
    if (idle != NO_NODE && now - choice->of[idle].since > PATIENCE &&
        (kept > keep || silent != NO_NODE))
        give_role(choice, idle, BAND_SILENT, now);
    else if (kept < keep)
        give_role(choice, silent != NO_NODE ? silent : choice_on_trial(choice), BAND_KEPT, now);
    else if (choice_on_trial(choice) != NO_NODE)
        judge_trial(choice, choice_on_trial(choice), now);
    else if (kept > keep && all_are_members && covariances_depth(current) >= JUDGING_DEPTH)
        give_role(choice, find_weakest(choice, current), BAND_SILENT, now);
    else if (now >= choice->next_trial && idle != NO_NODE)
        give_role(choice, silent, BAND_ON_TRIAL, now);
}
