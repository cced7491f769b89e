#include "config/settings.h"

#include <string.h>

#include "base/bounds.h"
#include "base/text.h"
#include "problem/kinds/table.h"
#include "problem/penalty.h"
#include "stream/batch.h"

static const char *kind_at(size_t index)
{
    return kinds[index] ? kinds[index]->name : NULL;
}

static const char *penalty_at(size_t index)
{
    return penalties[index] ? penalties[index]->name : NULL;
}

static const char *const precision_words[] = {"f32", "f64", NULL};

static bool is_off(struct section section, const char *key)
{
    return section_says(section, key, "off") || section_says(section, key, "false") ||
           section_says(section, key, "none") || section_says(section, key, "never");
}

static void read_penalty(struct section parent, struct problem *problem)
{
    static const char *const keys[] = {"kind", "weight", "keep", NULL};
    if (!section_find(parent, "penalty") || is_off(parent, "penalty"))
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

static void read_own_keys(struct section section, struct problem *problem)
{
    const struct kind *kind = problem->kind;
    if (kind->plain_only && problem->penalty)
        reading_fault(section.reading, section_line(section, "penalty"),
                      "%s cannot take a penalty; remove problem.penalty", kind->name);
    if (takes(section, kind, "response", kind->needs & NEEDS_STEERING))
        read_response(section, problem);
    if (takes(section, kind, "max", kind->needs & NEEDS_BOUND)) {
        section_require(section, "max",
                        "the largest norm that the filter may have, through `gamma`");
        problem->max = section_positive(section, "max", false, 1);
    }
    if (takes(section, kind, "contrast", kind->contrasts != NULL))
        problem->contrast = section_word(section, "contrast", kind->contrasts, 0);
}

static void read_problem(struct section top, struct settings *settings)
{
    static const char *const keys[] = {"kind", "outputs",  "penalty", "response",
                                       "max",  "contrast", "taps",    NULL};
    struct section section = section_child(top, "problem", keys);
    struct problem *problem = &settings->problem;
    section_require(section, "kind", "the problem to solve, such as wiener");
    problem->kind = kinds[section_choice(section, "kind", kind_at, 0)];
    problem->outputs = (size_t)section_whole(section, "outputs", 1, MAX_OUTPUTS, 0);
    problem->taps = (size_t)section_whole(section, "taps", 1, MAX_FILTER_ROWS, 1);
    read_penalty(section, problem);
    read_own_keys(section, problem);
    settings->problem_place = reading_place(top.reading, section.line);
}

static void read_memory(struct section section, struct settings *settings)
{
    if (!is_off(section, "memory"))
        settings->memory = section_positive(section, "memory", true, 0);
    settings->sketch = (size_t)section_whole(section, "sketch", 1, MAX_SKETCH_ROWS, 0);
    if (settings->memory > 0 && (settings->problem.kind->needs & NEEDS_SAMPLES))
        reading_fault(section.reading, section_line(section, "memory"),
                      "%s cannot use run.memory, because a sketch keeps only second-order "
                      "statistics; remove it, and lengthen run.batch instead",
                      settings->problem.kind->name);
    if (settings->memory == 0 && settings->sketch > 0)
        reading_fault(section.reading, section_line(section, "sketch"),
                      "run.sketch is the size of the memory; set run.memory too, or remove it");
}

static void read_live(struct section section, struct settings *settings)
{
    size_t line = section_line(section, "live");
    settings->live = section_flag(section, "live", false);
    if (settings->live && settings->batch == BATCH_ALL)
        reading_fault(section.reading, line,
                      "run.live cannot wait for a whole recording; give run.batch a number");
}

static void read_run(struct section top, struct settings *settings)
{
    static const char *const keys[] = {
        "batch", "rate",   "reuse",  "tolerance",  "highpass", "precision", "seed", "timeout",
        "live",  "memory", "sketch", "directions", "accuracy", "autostart", NULL};
    struct section section = section_child(top, "run", keys);
    section_require(section, "batch", "the samples in a batch, or `all` for a whole recording");
    settings->batch = section_says(section, "batch", "all")
                          ? BATCH_ALL
                          : (size_t)section_whole(section, "batch", 1, UINT32_MAX, 1);
    settings->rate = section_positive(section, "rate", false, 0);
    settings->reuse = section_whole(section, "reuse", 1, UINT64_MAX, 1);
    if (!is_off(section, "tolerance"))
        settings->tolerance = section_positive(section, "tolerance", true, 0);
    if (!is_off(section, "highpass"))
        settings->highpass = section_positive(section, "highpass", true, 0);
    read_memory(section, settings);
    read_live(section, settings);
    settings->autostart = section_flag(section, "autostart", false);
    settings->directions = (size_t)section_whole(section, "directions", 1, MAX_DIRECTIONS, 1);
    settings->problem.accuracy = section_positive(section, "accuracy", false, 0);
    settings->run_place = reading_place(top.reading, section.line);
    settings->precision =
        section_word(section, "precision", precision_words, 0) == 0 ? PRECISION_F32 : PRECISION_F64;
    settings->seed = section_whole(section, "seed", 0, UINT64_MAX, 1);
    settings->timeout = section_positive(section, "timeout", false, 2);
    if (settings->timeout < 0.05 || settings->timeout > MAX_TIMEOUT)
        section_reject(section, "timeout", "from 0.05 to 3600 seconds");
}

void settings_read(struct section top, struct settings *settings)
{
    *settings = (struct settings){0};
    read_problem(top, settings);
    read_run(top, settings);
    if (!reading_ok(top.reading))
        return;
    struct buffer text = {0};
    buffer_printf(&text, "{problem: ");
    document_write(section_find(top, "problem"), &text);
    buffer_printf(&text, ", run: ");
    document_write(section_find(top, "run"), &text);
    buffer_printf(&text, "}");
    settings->text = arena_text(top.reading->arena, (const char *)text.data, text.size);
    buffer_free(&text);
}

enum status settings_parse(struct arena *arena, const char *text, struct settings *settings,
                           struct error *error)
{
    static const char *const keys[] = {"problem", "run", NULL};
    struct reading reading = {
        .arena = arena, .file = "the settings that were sent", .error = error};
    const struct value *root;
    error->status = STATUS_OK;
    TRY(document_parse(arena, reading.file, (struct span){(const uint8_t *)text, strlen(text)},
                       &root, error));
    settings_read(section_of(&reading, root, "", keys), settings);
    return error->status;
}
