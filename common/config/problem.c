#include "config/problem.h"

#include "base/bounds.h"
#include "base/text.h"
#include "config/parameters.h"
#include "math/stft.h"
#include "problem/kinds/table.h"
#include "problem/penalty.h"

static const char *kind_at(size_t index)
{
    return kinds[index] ? kinds[index]->name : NULL;
}

static const char *penalty_at(size_t index)
{
    return penalties[index] ? penalties[index]->name : NULL;
}

static void read_penalty(struct section parent, struct problem *problem)
{
    static const char *const keys[] = {"kind", "weight", "keep", "scale", "refit", NULL};
    static const char *const scales[] = {"none", "power", NULL};
    if (!section_find(parent, "penalty") || section_is_off(parent, "penalty"))
        return;
    struct section section = section_child(parent, "penalty", keys);
    section_require(section, "kind", "a penalty, such as l1");
    problem->keep = (size_t)section_whole(section, "keep", 1, UINT32_MAX, 0);
    if (problem->keep == 0)
        section_require(section, "weight", "the penalty's weight, or `keep` to have it found");
    else if (section_find(section, "weight"))
        reading_fault(section.reading, section_line(section, "keep"),
                      "problem.penalty takes a weight or `keep`, not both; remove one");
    const struct penalty *penalty = penalties[section_choice(section, "kind", penalty_at, 0)];
    problem->weight = section_positive(section, "weight", true, 0);
    problem->penalty = problem->weight > 0 || problem->keep > 0 ? penalty : NULL;
    problem->scales_by_power = section_word(section, "scale", scales, 0) == 1 && problem->penalty;
    problem->refit = section_flag(section, "refit", false) && problem->penalty;
}

/* With `scale: power` the signals give each node's Gamma, which leaves no place for its own. */
static void refuse_gammas(struct section top)
{
    const struct value *nodes = section_find(top, "nodes");
    for (size_t i = 0; nodes && i < nodes->count; i++) {
        struct section node = {.reading = top.reading, .map = nodes->items[i], .name = ""};
        if (node.map->type == VALUE_MAP && section_find(node, "gamma"))
            reading_fault(top.reading, section_line(node, "gamma"),
                          "problem.penalty.scale: power takes each node's gamma from its signals; "
                          "remove this `gamma`, or the `scale`");
    }
}

static void read_response(struct section section, struct problem *problem)
{
    size_t line = section_line(section, "response");
    struct matrix response = problem->response = section_matrix(section, "response", FLAT_IS_ROW);
    bool looks = problem->kind->needs & NEEDS_LOOK;
    section_require(section, "response",
                    looks ? "a row for each output, with a number for each column of `look`"
                          : "a row for each output, with a number for each column of `steering`");
    if (matrix_is_zero(response) && !looks)
        reading_fault(section.reading, line,
                      "problem.response is all zeros, so the filter would be too");
    if (response.rows > MAX_OUTPUTS || (problem->outputs > 0 && problem->outputs != response.rows))
        reading_fault(section.reading, line,
                      "problem.response has %zu row%s; it needs one for each of %s%zu outputs",
                      response.rows, plural(response.rows), problem->outputs > 0 ? "" : "at most ",
                      problem->outputs > 0 ? problem->outputs : MAX_OUTPUTS);
    problem->outputs = response.rows;
}

/* Returns whether the kind has a use for the key. */
static bool takes(struct section section, const struct kind *kind, const char *key, bool used)
{
    if (!used && section_find(section, key))
        reading_fault(section.reading, section_line(section, key),
                      "%s has no use for problem.%s; remove it", kind->name, key);
    return used;
}

static void read_band_keys(struct section section, struct problem *problem)
{
    const struct kind *kind = problem->kind;
    if (!kind->in_bands) {
        if (section_find(section, "stft"))
            reading_fault(section.reading, section_line(section, "stft"),
                          "%s has one filter for all frequencies; remove problem.stft and try "
                          "problem.taps, or for speech use `kind: mwf`",
                          kind->name);
        return;
    }
    problem->frame = (size_t)section_whole(section, "stft", 0, UINT32_MAX, 0);
    if (section_find(section, "stft") && !stft_takes(problem->frame))
        section_reject(section, "stft", "a power of two from 64 to 32768, such as 2048");
    takes(section, kind, "taps", problem->taps == 1);
    if (problem->outputs > 1)
        reading_fault(section.reading, section_line(section, "outputs"),
                      "%s estimates one talker; remove problem.outputs, and for more microphones "
                      "list more entries under `output`",
                      kind->name);
    if (problem->penalty && (problem->penalty != &penalty_node || problem->keep == 0))
        reading_fault(section.reading, section_line(section, "penalty"),
                      "%s can only choose whole nodes, by their number; set problem.penalty to "
                      "{kind: node, keep: N}",
                      kind->name);
}

static void read_own_keys(struct section section, struct problem *problem)
{
    const struct kind *kind = problem->kind;
    if (kind->plain_only && problem->penalty)
        reading_fault(section.reading, section_line(section, "penalty"),
                      "%s cannot take a penalty; remove problem.penalty%s", kind->name,
                      kind->is_external ? ", and add it to the solver's cost" : "");
    if (takes(section, kind, "response", kind->needs & NEEDS_STEERING))
        read_response(section, problem);
    if (takes(section, kind, "max", kind->needs & NEEDS_BOUND)) {
        section_require(section, "max",
                        "the largest norm that the filter may have, through `gamma`");
        problem->max = section_positive(section, "max", false, 1);
    }
    if (takes(section, kind, "contrast", kind->contrasts != NULL))
        problem->contrast = section_word(section, "contrast", kind->contrasts, 0);
    if (takes(section, kind, "parameters", kind->is_external))
        problem->parameters = parameters_read(section, "parameters");
    read_band_keys(section, problem);
    problem->sorted = section_flag(section, "sorted", false);
    if (problem->sorted && !kind->strength)
        reading_fault(section.reading, section_line(section, "sorted"),
                      "each output of %s has a meaning of its own, so they cannot be sorted; "
                      "remove problem.sorted",
                      kind->name);
}

const char *problem_read(struct section top, struct problem *problem)
{
    static const char *const keys[] = {"kind", "outputs",    "penalty", "response",
                                       "max",  "contrast",   "taps",    "sorted",
                                       "stft", "parameters", NULL};
    struct section section = section_child(top, "problem", keys);
    section_require(section, "kind", "the problem to solve, such as wiener");
    problem->kind = kinds[section_choice(section, "kind", kind_at, 0)];
    problem->outputs = (size_t)section_whole(section, "outputs", 1, MAX_OUTPUTS, 0);
    problem->taps = (size_t)section_whole(section, "taps", 1, MAX_FILTER_ROWS, 1);
    read_penalty(section, problem);
    if (problem->scales_by_power)
        refuse_gammas(top);
    read_own_keys(section, problem);
    return reading_place(top.reading, section.line);
}
