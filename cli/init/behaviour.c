/* A channel is judged first by itself, and then beside the others: how often a signal changes, and
 * by how much, depends on the device. A step is a sample minus the one before it. */
#include "init/behaviour.h"

#include <math.h>

#include "base/bounds.h"
#include "math/envelope.h"

#define FEWEST_MOVES 16    /* steps other than zero that it takes to see a pattern in them */
#define FEWEST_ROWS 64     /* that it takes to compare channels */
#define FEW_LEVELS 8       /* a channel with no more different values may be digital */
#define SAMPLED_STEPS 2048 /* of which the median is taken */

struct habits {
    size_t values;       /* that are not missing */
    size_t moves, falls; /* steps other than zero, and those below zero */
    size_t usual_moves;  /* that equal the commonest step, if more than half do */
    size_t levels;       /* different values, counted up to FEW_LEVELS + 1 */
    double step_size;    /* the median size of the moves */
};

static bool is_same_step(double a, double b)
{
    return fabs(a - b) <= 1e-3 * fabs(b);
}

/* The step that more than half of the steps equal, if there is one: Boyer and Moore's vote. */
static double majority_of(const double *steps, size_t count)
{
    double leader = 0;
    for (size_t i = 0, lead = 0; i < count; i++) {
        leader = lead == 0 ? steps[i] : leader;
        lead = is_same_step(steps[i], leader) ? lead + 1 : lead - 1;
    }
    return leader;
}

/* `steps` is room for a number for each row. */
static struct habits habits_of(struct matrix column, double *steps)
{
    struct habits habits = {0};
    double levels[FEW_LEVELS + 1], latest = 0;
    for (size_t t = 0; t < column.rows; t++) {
        double value = AT(column, t, 0);
        if (!isfinite(value))
            continue;
        if (habits.values++ > 0 && value != latest) {
            steps[habits.moves++] = value - latest;
            habits.falls += value < latest;
        }
        latest = value;
        bool is_new = habits.levels <= FEW_LEVELS;
        for (size_t i = 0; is_new && i < habits.levels; i++)
            is_new = levels[i] != value;
        if (is_new)
            levels[habits.levels++] = value;
    }
    double usual = majority_of(steps, habits.moves);
    for (size_t i = 0; i < habits.moves; i++)
        habits.usual_moves += is_same_step(steps[i], usual);
    size_t sampled = min_size(habits.moves, SAMPLED_STEPS);
    for (size_t i = 0; i < sampled; i++)
        steps[i] = fabs(steps[i * (habits.moves / sampled)]);
    habits.step_size = sampled > 0 ? quantile_of(steps, sampled, 0.5) : 0;
    return habits;
}

/* A counter wraps, and a clock that stamps packets on arrival falls back now and then. */
static bool counts(struct habits habits)
{
    return habits.moves >= FEWEST_MOVES &&
           (10 * habits.falls <= habits.moves || 10 * habits.usual_moves >= 7 * habits.moves);
}

/* `best` has the most values, moves and levels of any channel that may be a signal, and the median
 * of their step sizes. */
static const char *compare(struct habits own, struct habits best, enum channel_kind kind)
{
    if (10 * own.values < 9 * best.values)
        return "often empty";
    if (3 * own.moves < best.moves)
        return "mostly constant, as a slower sensor or a saturated input is";
    if (own.levels <= FEW_LEVELS && best.levels > FEW_LEVELS)
        return "only a few values, as a digital input or a marker has";
    if (kind == CHANNEL_UNKNOWN && 100 * own.step_size < best.step_size)
        return "over 100 times weaker than the others, as another kind of sensor is";
    return NULL;
}

struct verdict *behaviour_judge(struct arena *arena, const struct columns *columns,
                                const enum channel_kind *kinds, bool sound)
{
    struct matrix rows = columns->excerpt;
    struct verdict *verdicts = arena_take(arena, rows.cols, sizeof *verdicts);
    struct arena_mark mark = arena_mark(arena);
    struct habits *habits = arena_take(arena, rows.cols, sizeof *habits), best = {0};
    double *steps = arena_take(arena, rows.rows, sizeof *steps);
    double *sizes = arena_take(arena, rows.cols, sizeof *sizes);
    size_t signals = 0;
    for (size_t c = 0; c < rows.cols; c++) {
        if (profile_is_flat(&columns->profiles[c]))
            verdicts[c].reason = "flat";
        if (verdicts[c].reason || sound)
            continue;
        habits[c] = habits_of(matrix_cols(rows, c, 1), steps);
        if (counts(habits[c]) || profile_is_clock(&columns->profiles[c])) {
            verdicts[c] = (struct verdict){"a counter or a clock, by its values", true};
            continue;
        }
        best.values = max_size(best.values, habits[c].values);
        best.moves = max_size(best.moves, habits[c].moves);
        best.levels = max_size(best.levels, habits[c].levels);
        sizes[signals++] = habits[c].step_size;
    }
    best.step_size = signals > 0 ? quantile_of(sizes, signals, 0.5) : 0;
    for (size_t c = 0; c < rows.cols && rows.rows >= FEWEST_ROWS && !sound; c++)
        if (!verdicts[c].reason)
            verdicts[c].reason = compare(habits[c], best, kinds[c]);
    arena_rewind(arena, mark);
    return verdicts;
}
