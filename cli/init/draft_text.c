#include "init/draft_text.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/text.h"
#include "init/drafting.h"
#include "init/nodes_text.h"
#include "init/output_name.h"

#define TURNS 100              /* that each node may take on a whole recording */
#define MEMORY_OVER_LENGTH 500 /* at least, for a stream that is to forget nothing */

static void put_lines(struct buffer *text, const struct buffer *lines)
{
    if (lines->size > 0)
        buffer_printf(text, "%s", (const char *)lines->data);
}

/* Why a channel is left out of one of the device's files, or NULL if it is in all. */
static const char *why_left_out(const struct device *device, size_t pick)
{
    const char *reason = NULL;
    for (size_t f = 0; f < device->file_count && !reason; f++)
        reason = device->files[f]->channels[device_pick_in(device, f, pick)].left_out;
    return reason;
}

/* A line for each reason, with the channels that it holds for. */
static void put_left_out(struct buffer *text, const struct device *device, bool names_device)
{
    const struct recording *first = device->files[0];
    struct arena arena = {0};
    const char **reasons = arena_take(&arena, first->layout.width, sizeof *reasons);
    for (size_t pick = 0; pick < first->layout.width; pick++)
        reasons[pick] = why_left_out(device, pick);
    for (size_t pick = 0; pick < first->layout.width; pick++) {
        const char *reason = reasons[pick];
        if (!reason)
            continue;
        size_t line = text->size;
        buffer_printf(text, "# Left out");
        if (names_device) {
            buffer_printf(text, " of ");
            drafting_put_plain(text, first->spec.stream_name ? first->spec.stream_name
                                                             : basename(first->spec.path));
        }
        buffer_printf(text, " (");
        drafting_put_plain(text, reason); /* it may name a unit from the file */
        buffer_printf(text, "): ");
        for (size_t other = pick; other < first->layout.width; other++) {
            if (!reasons[other] || strcmp(reasons[other], reason) != 0)
                continue;
            if (other > pick)
                drafting_put_comma(text, &line, "#   ");
            drafting_put_plain(text, first->channels[other].name);
            reasons[other] = NULL;
        }
        buffer_printf(text, "\n");
    }
    arena_free(&arena);
}

static void put_heading(struct buffer *text, const struct draft *draft)
{
    const struct montage *montage = &draft->montage;
    size_t channels = montage_channels(montage), files = montage->devices[0].file_count;
    buffer_printf(text,
                  "# %zu channel%s of %" PRIu64
                  " samples (%s) on %zu node%s. Run it with: dasfctl local -c FILE\n",
                  channels, plural(channels), montage->samples,
                  montage->devices[0].files[0]->format, draft->node_count,
                  plural(draft->node_count));
    if (files > 1 && !draft->has_second)
        buffer_printf(text, "# %zu files have the same channels, and are read one after another.\n",
                      files);
    if (montage->count > 1)
        buffer_printf(text, "# The recordings are taken for %zu devices that ran side by side.\n",
                      montage->count);
    if (montage->is_timed)
        buffer_printf(text, "# `time` aligns them on their time columns.\n");
    else if (montage->count > 1 && !montage->devices[0].files[0]->spec.stream_name)
        buffer_printf(text,
                      "# They share no clock, so they must have begun at the same instant.\n");
    put_lines(text, &draft->notes);
    for (size_t d = 0; d < montage->count; d++)
        put_left_out(text, &montage->devices[d], montage->count > 1);
}

static void put_rate(struct buffer *text, const struct draft *draft)
{
    const struct prefilter_choice *choice = &draft->prefilters;
    const struct recording *timed = NULL;
    bool is_stated = false;
    for (size_t d = 0; d < draft->montage.count; d++) {
        for (size_t f = 0; f < draft->montage.devices[d].file_count; f++) {
            const struct recording *file = draft->montage.devices[d].files[f];
            is_stated |= file->stated_rate > 0;
            timed = !timed && file->time.rate > 0 ? file : timed;
        }
    }
    if (choice->rate == 0) {
        buffer_printf(text, "  # rate: 250  # samples a second, which the file does not give. With "
                            "`init --rate HZ`,\n  # the pre-filters are chosen too.\n");
    } else if (choice->rate_is_guessed) {
        buffer_printf(text,
                      "  # The file gives no rate, so this is a guess%s. If it is wrong, so\n"
                      "  # are all Hz and seconds below: run init again with --rate HZ.\n"
                      "  rate: %g\n",
                      choice->guessed_from_hum ? " that fits its hum" : "", choice->rate);
    } else if (timed && !is_stated && draft->request->rate == 0) {
        buffer_printf(text, "  rate: %.10g  # samples a second; column ", choice->rate);
        drafting_put_plain(text, timed->channels[timed->time.pick].name);
        buffer_printf(text, ", in %s, gives %.5g\n", timed->time.unit, timed->time.measured);
    } else if (!is_stated || draft->montage.count > 1) { /* some devices may state none */
        buffer_printf(text, "  rate: %.10g  # samples a second\n", choice->rate);
    }
}

static void put_exact(struct buffer *text, const struct draft *draft, struct pacing pacing)
{
    buffer_printf(text, "  # The exact filter of the whole recording.");
    if (pacing.traffic > 0)
        buffer_printf(text, " It is likely to send about %.*f times the raw bytes.",
                      pacing.traffic < 10, fmax(pacing.traffic, 0.1));
    if (pacing.why_no_stream)
        buffer_printf(text,
                      "\n  # A stream on a budget would send less, but may be inaccurate:\n  # %s.",
                      pacing.why_no_stream);
    if (draft->node_count > 1)
        buffer_printf(text,
                      "\n  # To save traffic, replace these four with memory: 60 and a budget.");
    buffer_printf(text, "\n  batch: all\n  directions: 3\n  reuse: %zu\n  tolerance: 1e-5\n",
                  TURNS * draft->node_count);
}

static void put_accurate_stream(struct buffer *text, const struct draft *draft,
                                struct pacing pacing)
{
    double seconds = (double)draft->montage.samples / draft->prefilters.rate;
    buffer_printf(
        text,
        "  # A stream, which learns as it writes the output. By this recording's measure, it ends\n"
        "  # with the components of the whole, to a cosine of 0.99. For the exact filter, at more\n"
        "  # traffic, replace these four with batch: all, directions: 3, reuse: %zu, tolerance: "
        "1e-5\n"
        "  budget: %g  # the share of the raw bytes that the network may send\n"
        "  batch: %zu  # samples; each node gets %" PRIu64 " turns\n"
        "  memory: %.0f  # seconds; far longer than the recording, so that all of it counts alike\n"
        "  margin: %g  # dB; rounds the samples finely, so that the components stay sharp\n",
        TURNS * draft->node_count, pacing.budget, pacing.batch,
        draft->montage.samples / pacing.batch / draft->node_count,
        pow(10, ceil(log10(fmax(MEMORY_OVER_LENGTH * seconds, 1)))), pacing.margin);
}

static void put_stream(struct buffer *text, const struct draft *draft, struct pacing pacing)
{
    buffer_printf(
        text,
        "  # The recording is played as a stream. For the exact filter of all of it, use\n"
        "  # instead: batch: all, directions: 3, reuse: %zu, tolerance: 1e-5\n",
        TURNS * draft->node_count);
    if (pacing.budget > 0)
        buffer_printf(text,
                      "  budget: %g  # the share of the raw bytes that the network may send\n",
                      pacing.budget);
    else
        buffer_printf(text, "  batch: %zu  # samples\n", pacing.batch);
    double seconds = ceil((double)draft->montage.samples / draft->prefilters.rate);
    if (draft->is_stream)
        buffer_printf(text, "  memory: 60  # seconds\n");
    else
        buffer_printf(text, "  memory: %.0f  # seconds: its whole length\n", seconds);
}

static void put_outputs(struct buffer *text, const struct draft *draft)
{
    buffer_printf(text, "# %s\n# With `keep`, another run first renames the file to NAME.1.csv.\n",
                  draft->output_note);
    buffer_printf(text, "output:%s", draft->cleans ? "\n" : " ");
    for (size_t k = 0; k < (draft->cleans ? draft->node_count : 1); k++) {
        struct phrase stem;
        snprintf(stem.text, sizeof stem.text, "%s-n%zu", draft->output, k + 1);
        buffer_printf(text, "%s{node: n%zu, %spath: %s, if_exists: keep}\n",
                      draft->cleans ? "  - " : "", k + 1, draft->cleans ? "signal: cleaned, " : "",
                      output_name(draft->request, draft->cleans ? stem.text : draft->output).text);
    }
}

void draft_text_put(struct buffer *text, const struct draft *draft, struct pacing pacing)
{
    text->size = 0;
    put_heading(text, draft);
    buffer_printf(text, "version: 1\nproblem:\n");
    put_lines(text, &draft->problem);
    buffer_printf(text, "run:\n");
    put_rate(text, draft);
    put_lines(text, &draft->run);
    prefilter_choice_put(text, &draft->prefilters);
    if (pacing.budget == 0 && pacing.batch == BATCH_ALL)
        put_exact(text, draft, pacing);
    else if (pacing.margin > 0)
        put_accurate_stream(text, draft, pacing);
    else
        put_stream(text, draft, pacing);
    put_outputs(text, draft);
    nodes_text_put(text, draft);
}
