/* A cascade of second-order sections on each channel, which is what every pre-filter is. A
 * pre-filter's stage designs the sections, and takes the rest of its `stage_type` from here. */
#pragma once

#include "stream/dsp/stage.h"

/*  H(z) = gain (1 + zeros/z + 1/z²) / (1 + feedback1/z + feedback2/z²)
 *
 * Its two zeros lie on the unit circle, as those of Butterworth filters and notches do. */
struct biquad {
    double gain, zeros, feedback1, feedback2;
};

/* The most sections in one cascade. */
#define MAX_BIQUADS MAX_NOTCHES

/* The bilinear transform of s² / (s² + c1 s + c0), and of k / (s² + c1 s + c0). Frequencies in s
 * are those of `biquad_warp`. */
struct biquad biquad_highpass(double c1, double c0);
struct biquad biquad_lowpass(double k, double c1, double c0);
/* The analogue frequency that the bilinear transform maps to `frequency`. Both arguments are in Hz.
 */
double biquad_warp(double frequency, double rate);

/* What a cascade does with a constant. */
enum offset_rule {
    OFFSET_REMOVED, /* its gain at 0 Hz is 0 */
    OFFSET_KEPT     /* its gain at 0 Hz is 1 */
};

/* Returns the state of a stage, in the arena. */
void *biquads_create(struct arena *arena, const struct biquad *sections, size_t count,
                     enum offset_rule offset, size_t channels);
/* The plan of a pre-filter that is `enabled` or not. */
struct stage_plan biquads_plan(bool enabled);

/* As in `struct stage_type`. */
void biquads_reset(void *state);
void biquads_execute(void *state, struct samples from, struct samples to);
const struct biquad *biquads_sections(const void *state, size_t *count);

/* The members of a pre-filter's `stage_type` besides `plan` and `create`. */
#define BIQUADS_STAGE                                                                              \
    .reset = biquads_reset, .execute = biquads_execute, .sections = biquads_sections,              \
    .needs_signal = true
