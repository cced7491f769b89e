#include "config/settings.h"

#include <math.h>
#include <string.h>

#include "base/bounds.h"
#include "base/text.h"
#include "config/prefilters.h"
#include "config/problem.h"
#include "problem/kind.h"
#include "stream/batch.h"

/* An external solver's default time for a reply, which includes its start. */
#define TIMEOUTS_FOR_SOLVER 15
#define LEAST_SOLVER_SECONDS 10
/* A budget above this is more likely a percentage than a share. */
#define MAX_BUDGET 4
#define MEMORY_IN_BANDS 10 /* seconds, by default */

static const char *const precision_words[] = {"f32", "f64", "coded", NULL};

static void read_memory(struct section section, struct settings *settings)
{
    if (!section_is_off(section, "memory"))
        settings->memory = section_positive(section, "memory", true, 0);
    settings->sketch = (size_t)section_whole(section, "sketch", 1, MAX_SKETCH_ROWS, 0);
    if (settings->memory > 0 && (settings->problem.kind->needs & NEEDS_SAMPLES))
        reading_fault(section.reading, section_line(section, "memory"),
                      "%s cannot use run.memory, because a sketch keeps only second-order "
                      "statistics; remove it, and lengthen run.batch instead",
                      settings->problem.kind->name);
    if (settings->memory == 0 && settings->sketch > 0 && !settings->problem.kind->in_bands)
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

static void read_latency(struct section section, struct settings *settings)
{
    if (!section_is_off(section, "latency"))
        settings->latency = section_positive(section, "latency", false, 0);
    if (settings->latency > 0 && settings->batch == BATCH_ALL)
        reading_fault(section.reading, section_line(section, "latency"),
                      "run.latency cannot wait for a whole recording; give run.batch a number");
}

static void read_traffic(struct section section, struct settings *settings)
{
    enum {
        WORD_F32,
        WORD_F64,
        WORD_CODED
    };
    if (!section_is_off(section, "budget"))
        settings->budget = section_positive(section, "budget", false, 0);
    if (settings->budget > MAX_BUDGET)
        section_reject(section, "budget", "a share of the raw bytes, such as 0.1 for a tenth");
    size_t word = section_word(section, "precision", precision_words,
                               settings->budget > 0 || settings->problem.kind->in_bands ? WORD_CODED
                                                                                        : WORD_F32);
    settings->precision = word == WORD_F64 ? PRECISION_F64 : PRECISION_F32;
    settings->coded = word == WORD_CODED;
    if (settings->budget > 0 && !settings->coded)
        reading_fault(section.reading, section_line(section, "precision"),
                      "run.budget needs coded samples; set run.precision to coded, or remove it");
    settings->margin = section_positive(section, "margin", false, 26);
    if (settings->margin < 6 || settings->margin > 100)
        section_reject(section, "margin", "from 6 to 100 dB");
    if (!settings->coded && section_find(section, "margin"))
        reading_fault(section.reading, section_line(section, "margin"),
                      "run.margin is for coded samples; set run.precision to coded, or remove it");
}

static void read_batch(struct section section, struct settings *settings)
{
    settings->batch_is_open = (settings->budget > 0 || settings->problem.kind->in_bands) &&
                              !section_find(section, "batch");
    if (!settings->batch_is_open)
        section_require(section, "batch", "the samples in a batch, or `all` for a whole recording");
    settings->batch = section_says(section, "batch", "all")
                          ? BATCH_ALL
                          : (size_t)section_whole(section, "batch", 1, UINT32_MAX, 1);
    if (settings->budget > 0 && settings->batch == BATCH_ALL)
        reading_fault(section.reading, section_line(section, "batch"),
                      "run.budget is for a stream, not for `batch: all`; remove run.batch, or "
                      "replace run.budget with `precision: coded`");
}

static void refuse_run_key(struct section run, const char *key, bool is_given, const char *kind,
                           const char *why)
{
    if (is_given)
        reading_fault(run.reading, section_line(run, key), "%s cannot take this run.%s: %s", kind,
                      key, why);
}

/* The keys that a kind in bands has no use for, has other defaults for, or has alone. */
static void read_band_keys(struct section run, struct settings *settings)
{
    const char *kind = settings->problem.kind->name;
    if (!settings->problem.kind->in_bands) {
        refuse_run_key(run, "drift", section_find(run, "drift"), kind,
                       "only mwf finds clocks from the signals; give the streams `time` instead");
        return;
    }
    if (section_find(run, "drift") && !section_is_off(run, "drift"))
        settings->blind = section_word(run, "drift", (const char *const[]){"blind", NULL}, 0) == 0;
    if (!section_find(run, "memory"))
        settings->memory = MEMORY_IN_BANDS;
    if (!section_find(run, "directions"))
        settings->directions = 0;
    refuse_run_key(run, "memory", settings->memory == 0, kind,
                   "it learns from seconds of speech and of pauses; remove the key");
    refuse_run_key(run, "batch", settings->batch == BATCH_ALL, kind,
                   "it filters a stream, frame by frame; remove the key");
    const char *once = "it makes one iteration on each batch; remove the key";
    refuse_run_key(run, "reuse", settings->reuse > 1, kind, once);
    refuse_run_key(run, "tolerance", settings->tolerance > 0, kind, once);
    refuse_run_key(run, "accuracy", settings->problem.accuracy > 0, kind, once);
    refuse_run_key(run, "sketch", settings->sketch > 0, kind,
                   "it keeps covariances, and no sketch; remove the key");
    refuse_run_key(run, "drift", settings->blind && !settings->learn, kind,
                   "a saved filter holds only for the clocks that it was trained on; remove "
                   "run.drift or run.learn");
}

static void read_run(struct section top, struct settings *settings)
{
    static const char *const keys[] = {
        "batch",    "rate",      "reuse",    "tolerance", "highpass",       "precision",
        "seed",     "timeout",   "live",     "memory",    "sketch",         "directions",
        "accuracy", "autostart", "bandpass", "lowpass",   "notch",          "learn",
        "latency",  "margin",    "budget",   "drift",     "solver_timeout", NULL};
    struct section section = section_child(top, "run", keys);
    read_traffic(section, settings);
    read_batch(section, settings);
    settings->rate = section_positive(section, "rate", false, 0);
    settings->reuse = section_whole(section, "reuse", 1, UINT64_MAX, 1);
    if (!section_is_off(section, "tolerance"))
        settings->tolerance = section_positive(section, "tolerance", true, 0);
    prefilters_read(section, &settings->prefilters);
    read_memory(section, settings);
    read_live(section, settings);
    read_latency(section, settings);
    settings->learn = section_flag(section, "learn", true);
    settings->autostart = section_flag(section, "autostart", false);
    settings->directions = (size_t)section_whole(section, "directions", 1, MAX_DIRECTIONS, 1);
    settings->problem.accuracy = section_positive(section, "accuracy", false, 0);
    read_band_keys(section, settings);
    settings->run_place = reading_place(top.reading, section.line);
    settings->seed = section_whole(section, "seed", 0, UINT64_MAX, 1);
    settings->timeout = section_positive(section, "timeout", false, 2);
    if (settings->timeout < 0.05 || settings->timeout > MAX_TIMEOUT)
        section_reject(section, "timeout", "from 0.05 to 3600 seconds");
    refuse_run_key(section, "solver_timeout",
                   section_find(section, "solver_timeout") && !settings->problem.kind->is_external,
                   settings->problem.kind->name, "it is for `kind: external`; remove the key");
    settings->solver_timeout =
        section_positive(section, "solver_timeout", false,
                         fmax(TIMEOUTS_FOR_SOLVER * settings->timeout, LEAST_SOLVER_SECONDS));
}

void settings_read(struct section top, struct settings *settings)
{
    *settings = (struct settings){0};
    settings->problem_place = problem_read(top, &settings->problem);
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
