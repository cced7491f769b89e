#include "problem/solver/weight_search.h"

#include <math.h>

#define FIRST_SLIDE 0.7
#define FASTEST_SLIDE 1.4
/* On a stream the weight never rests, so that a loud moment does not leave it high. */
#define SLOWEST_SLIDE 0.1
#define PROBE_BELOW 0.2

#define ROUNDS_TO_PROBE 12 /* that a batch must last */
#define MAX_REVERSALS 10
#define SETTLED_SHARE 0.1 /* of the stationarity's peak */

struct weight_search weight_search_begin(size_t keep)
{
    return keep > 0 ? (struct weight_search){.phase = WEIGHT_SEARCH_SLIDING, .pace = FIRST_SLIDE}
                    : (struct weight_search){0};
}

double weight_search_precision(struct weight_search search)
{
    if (search.phase == WEIGHT_SEARCH_SLIDING)
        return fmin(search.pace / 2, 0.1);
    return search.phase == WEIGHT_SEARCH_FINAL ? 1e-3 : 0;
}

static double slide(struct weight_search *search, struct weight_search_turn turn)
{
    double nodes = (double)turn.node_count;
    if (turn.weight > search->weight && turn.batch_iterations > turn.node_count &&
        turn.reuse >= ROUNDS_TO_PROBE * turn.node_count && search->pace / 2 < PROBE_BELOW) {
        *search = (struct weight_search){.phase = WEIGHT_SEARCH_PROBING};
        return 1;
    }
    search->pace = turn.weight > search->weight
                       ? fmax(search->pace / 2, SLOWEST_SLIDE)
                       : fmin(search->pace * pow(1.6, 1 / nodes), FASTEST_SLIDE);
    return exp(-search->pace / nodes);
}

static double probe(struct weight_search *search, struct weight_search_turn turn)
{
    search->peak = fmax(search->peak, turn.stationarity);
    bool settled = turn.stationarity <= SETTLED_SHARE * search->peak + 1e-7 ||
                   search->waited >= turn.reuse / ROUNDS_TO_PROBE;
    if (++search->waited <= turn.node_count || !settled || turn.kept == turn.keep)
        return 1;
    double direction = turn.kept > turn.keep ? 1 : -1;
    bool reverses = direction * search->pace < 0;
    if (reverses && ++search->reversals >= MAX_REVERSALS && direction < 0) {
        search->phase = WEIGHT_SEARCH_FINAL;
        return 1;
    }
    double size = search->pace == 0 ? PROBE_BELOW / 2 : fabs(search->pace) * (reverses ? 0.4 : 1.3);
    search->pace = direction * fmin(size, FASTEST_SLIDE);
    search->peak = 0;
    search->waited = 0;
    return exp(search->pace);
}

static double factor_after(struct weight_search *search, struct weight_search_turn turn)
{
    uint64_t left = turn.reuse - turn.batch_iterations;
    if (left < turn.reuse / 4 && turn.reuse >= 3 * turn.node_count)
        search->phase = WEIGHT_SEARCH_FINAL; /* leaves time to converge */
    if (search->phase == WEIGHT_SEARCH_SLIDING)
        return slide(search, turn);
    return search->phase == WEIGHT_SEARCH_PROBING ? probe(search, turn) : 1;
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
            .phase = WEIGHT_SEARCH_SLIDING, .pace = SLOWEST_SLIDE, .weight = search->weight};
}

bool weight_search_has_settled(struct weight_search search, size_t kept, size_t keep)
{
    return search.phase == WEIGHT_SEARCH_PROBING ? kept == keep
                                                 : search.phase != WEIGHT_SEARCH_SLIDING;
}
