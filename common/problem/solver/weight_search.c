/* The rules of each phase of the search that weight_search.h describes. They are heuristics of this
 * project, not part of DASF. Each gives the factor from the weight of one solve to that of the
 * next. */
#include "problem/solver/weight_search.h"

#include <math.h>

/* Paces, in the weight's logarithm: these about halve and quarter the weight in a round. */
#define FIRST_SLIDE 0.7
#define FASTEST_SLIDE 1.4
/* On a stream the weight never rests, so that a loud moment does not leave it high. */
#define SLOWEST_SLIDE 0.1
/* Probing may begin once `log_step` would drop below this. Its first step is half as large. */
#define PROBE_BELOW 0.2

/* The rounds that a batch must be reused for, if probing is to have time. */
#define ROUNDS_TO_PROBE 12
/* After this many reversals, probing takes it that no weight leaves exactly `keep` groups. */
#define MAX_REVERSALS 10
/* The filter counts as settled when the stationarity has fallen to this share of its peak. */
#define SETTLED_SHARE 0.1

/* Filling lowers the weight by this much of its logarithm in a round, so that the groups which are
 * most needed come in first. If time is short it goes faster, with this power of the iterations
 * that are left. */
#define FILLING_SLIDE 0.25
#define FILLING_HASTE 6

struct weight_search weight_search_begin(size_t keep)
{
    return keep > 0
               ? (struct weight_search){.phase = WEIGHT_SEARCH_SLIDING, .log_step = FIRST_SLIDE}
               : (struct weight_search){0};
}

double weight_search_precision(struct weight_search search)
{
    if (search.phase == WEIGHT_SEARCH_SLIDING)
        return fmin(search.log_step / 2, 0.1);
    return search.phase == WEIGHT_SEARCH_FINAL ? 1e-3 : 0;
}

/* The log_step halves whenever a solve had to raise the weight to meet the cap, and otherwise grows
 * by 1.6 times in a round. */
static double slide(struct weight_search *search, struct weight_search_turn turn)
{
    double nodes = (double)turn.node_count;
    if (turn.weight > search->weight && turn.batch_iterations > turn.node_count &&
        turn.reuse >= ROUNDS_TO_PROBE * turn.node_count && search->log_step / 2 < PROBE_BELOW) {
        *search = (struct weight_search){.phase = WEIGHT_SEARCH_PROBING};
        return 1;
    }
    search->log_step = turn.weight > search->weight
                           ? fmax(search->log_step / 2, SLOWEST_SLIDE)
                           : fmin(search->log_step * pow(1.6, 1 / nodes), FASTEST_SLIDE);
    return exp(-search->log_step / nodes);
}

/* Holds the weight for at least a round, and until the filter settles or has had its share of the
 * batch's iterations. Then steps up if too many groups are left, and down if too few. */
static double probe(struct weight_search *search, struct weight_search_turn turn)
{
    search->peak = fmax(search->peak, turn.stationarity);
    bool settled = turn.stationarity <= SETTLED_SHARE * search->peak + 1e-7 ||
                   search->waited >= turn.reuse / ROUNDS_TO_PROBE;
    if (++search->waited <= turn.node_count || !settled || turn.kept == turn.keep)
        return 1;
    double direction = turn.kept > turn.keep ? 1 : -1;
    bool reverses = direction * search->log_step < 0;
    if (reverses && ++search->reversals >= MAX_REVERSALS && direction < 0) {
        search->phase = WEIGHT_SEARCH_FINAL;
        search->waited = 0;
        return 1;
    }
    double size =
        search->log_step == 0 ? PROBE_BELOW / 2 : fabs(search->log_step) * (reverses ? 0.4 : 1.3);
    search->log_step = direction * fmin(size, FASTEST_SLIDE);
    search->peak = 0;
    search->waited = 0;
    return exp(search->log_step);
}

/* The weight rests in the final phase, which ends only if groups are missing. Where a convex kind
 * has probed in vain, the missing groups are tied, and there is no reason to prefer any of them. */
static double rest(struct weight_search *search, struct weight_search_turn turn)
{
    bool is_tie = !turn.may_jump && search->reversals >= MAX_REVERSALS;
    uint64_t rounds = turn.reuse / 2 >= ROUNDS_TO_PROBE * turn.node_count ? 2 : 1;
    if (turn.kept < turn.keep && !is_tie &&
        (turn.converged || search->waited >= rounds * turn.node_count))
        search->phase = WEIGHT_SEARCH_FILLING;
    search->waited++;
    return 1;
}

static double fill(struct weight_search_turn turn)
{
    double nodes = (double)turn.node_count;
    double time = fmax((double)turn.fill_by - (double)turn.batch_iterations, 0);
    return turn.kept >= turn.keep
               ? 1
               : exp(-fmax(FILLING_SLIDE / nodes, FILLING_HASTE / (time + 2 * nodes)));
}

static double factor_after(struct weight_search *search, struct weight_search_turn turn)
{
    uint64_t left = turn.reuse > turn.batch_iterations ? turn.reuse - turn.batch_iterations : 0;
    if (search->phase < WEIGHT_SEARCH_FINAL && left < turn.reuse / 4 &&
        turn.reuse >= 3 * turn.node_count) {
        search->phase = WEIGHT_SEARCH_FINAL; /* leaves time to converge */
        search->waited = 0;
    }
    double factor = 1;
    if (search->phase == WEIGHT_SEARCH_SLIDING)
        factor = slide(search, turn);
    else if (search->phase == WEIGHT_SEARCH_PROBING)
        factor = probe(search, turn);
    else if (search->phase == WEIGHT_SEARCH_FILLING)
        factor = fill(turn);
    return search->phase == WEIGHT_SEARCH_FINAL ? rest(search, turn) : factor;
}

void weight_search_next(struct weight_search *search, struct weight_search_turn turn)
{
    double factor = factor_after(search, turn);
    search->weight = turn.weight * factor;
}

void weight_search_new_batch(struct weight_search *search)
{
    if (search->phase > WEIGHT_SEARCH_SLIDING)
        *search = (struct weight_search){
            .phase = WEIGHT_SEARCH_SLIDING, .log_step = SLOWEST_SLIDE, .weight = search->weight};
}

bool weight_search_has_settled(struct weight_search search, size_t kept, size_t keep,
                               size_t node_count)
{
    if (search.phase == WEIGHT_SEARCH_PROBING || search.phase == WEIGHT_SEARCH_FILLING)
        return kept == keep;
    if (search.phase == WEIGHT_SEARCH_FINAL) /* every node gets a turn to meet the cap */
        return kept <= keep || search.waited > node_count;
    return search.phase == WEIGHT_SEARCH_OFF;
}
