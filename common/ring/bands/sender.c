#include "ring/bands/sender.h"

#include <math.h>

#include "problem/bands/compression.h"
#include "wire/spectrum_codec.h"

/* A code aims at this share of its limit, so that few have to be made twice. */
#define AIMED_SHARE 0.99
#define COARSEST_MARGIN 1.0

void sender_reset(struct sender *sender)
{
    *sender = (struct sender){.env = sender->env,
                              .run = sender->run,
                              .retimer = sender->retimer,
                              .frames = sender->frames,
                              .filter = sender->filter};
}

/* A node with nothing but labels has no signals to find a clock from, and is taken to be in step.
 */
static bool must_search(const struct sender *sender)
{
    return sender->run->settings.blind && sender->retimer->channels > 0;
}

void sender_begin(struct sender *sender, bool under_way)
{
    const struct settings *settings = &sender->run->settings;
    sender->is_searching = must_search(sender);
    sender->is_muted = under_way && !sender->filter->was_restored;
    for (size_t d = 0; d < MAX_BAND_SIGNALS; d++)
        sender->margins[d] = settings->coded ? settings->margin : 0;
}

void sender_note_frames(struct sender *sender)
{
    const struct frames *frames = sender->frames;
    size_t channels = sender->retimer->channels;
    uint64_t first = frames->each[0].number;
    if (!sender->has_sent || sender->placements != sender->retimer->placements) {
        sender->began = sender->changed = first;
        sender->is_searching = must_search(sender);
    }
    sender->has_sent = true;
    sender->placements = sender->retimer->placements;
    sender->is_muted &= run_is_frozen(sender->run);
    if (frames->dead == sender->dead || run_is_frozen(sender->run))
        return;
    /* Filters that rely on a dead channel would send little of use until they had been relearned.
     */
    if (frames->dead & ~sender->dead) {
        compression_start(sender->filter->bands.sent, channels,
                          signal_range(0, channels) & ~frames->dead);
        sender->changed = first;
    }
    sender->dead = frames->dead;
}

/* With a budget the margin is lowered until the code fits, and creeps back up afterwards. */
static struct coded_signal encode(struct sender *sender, struct arena *arena,
                                  struct spectra spectra, double *margin)
{
    const struct settings *settings = &sender->run->settings;
    size_t limit = settings->bands.signal_bytes * spectra.frames;
    double parts = 2 * (double)(spectra.frames * spectra.bands), used;
    struct buffer code = {0};
    do {
        code.size = 0;
        spectra_encode(sender->env->scratch, spectra, used = *margin, &code);
        double spare_bits = 8 * (AIMED_SHARE * (double)limit - (double)code.size) / parts;
        if (limit > 0)
            *margin = fmin(fmax(spectra_margin(spectra_bits(used) + spare_bits), COARSEST_MARGIN),
                           settings->margin);
    } while (limit > 0 && code.size > limit && used > COARSEST_MARGIN);
    struct coded_signal signal = {arena_copy(arena, code.data, code.size, 1), code.size};
    buffer_free(&code);
    return signal;
}

struct band_parts sender_make_part(struct sender *sender, struct arena *arena)
{
    const struct frames *frames = sender->frames;
    struct matrix filters = sender->filter->bands.sent;
    size_t channels = sender->retimer->channels, bands = frames->stft.bands;
    if (channels == 0 || sender->role == BAND_SILENT || sender->is_muted)
        return (struct band_parts){0};
    struct band_part part = {.node = sender->env->self,
                             .began = sender->began,
                             .changed = sender->changed,
                             .clock.is_searching = sender->is_searching,
                             .signal_count = sender->is_searching ? 1 : filters.rows / channels};
    if (sender->run->settings.blind)
        part.clock.line = sender->retimer->line;
    part.signals = arena_take(arena, part.signal_count, sizeof *part.signals);
    struct spectra spectra = {arena_take_raw(arena, frames->count * bands, sizeof(float complex)),
                              frames->count, bands};
    for (size_t d = 0; d < part.signal_count; d++) {
        for (size_t t = 0; t < frames->count; t++)
            weights_apply(matrix_rows(filters, d * channels, channels), &frames->each[t],
                          spectra.values + t * bands);
        part.signals[d] = encode(sender, arena, spectra, &sender->margins[d]);
    }
    return (struct band_parts){arena_copy(arena, &part, 1, sizeof part), 1};
}

void sender_obey(struct sender *sender, const struct directive *directive)
{
    sender->role = directive->role;
    /* A line that was found before the input was placed anew no longer holds. */
    if (!directive->has_clock || sender->placements != sender->retimer->placements)
        return;
    if (sender->is_searching != directive->clock.is_searching)
        sender->changed = sender->frames->next_frame;
    sender->is_searching = directive->clock.is_searching;
    sender->has_clock |= !sender->is_searching;
    retimer_set_line(sender->retimer, directive->clock.line);
}

void sender_become_root(struct sender *sender)
{
    sender->role = BAND_KEPT;
    sender->is_searching = false;
    sender->has_clock = true;
}
