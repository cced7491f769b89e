/* A stage is one causal filter that a stream passes before the spatial filter sees it. It works on
 * each channel alone, and carries its state from one batch to the next, so that the result does not
 * depend on the batch size. This is what each stage implements; chain.c has the table of them. */
#pragma once

#include "math/samples.h"
#include "stream/describe/prefilters.h"
#include "stream/describe/spec.h"

struct biquad;

/* The run's settings for all stages. Each stage reads its own. */
struct stage_settings {
    double rate; /* of the samples in Hz. Only `create` may use it, as plans are made earlier */
    struct prefilters prefilters;
    bool is_screened; /* see stream/dsp/screen.h */
    double memory;    /* seconds, for that */
    size_t taps;      /* columns for each channel; 0 and 1 both mean no delays */
};

/* What a stage, or a chain of them, does to a stream. */
struct stage_plan {
    bool enabled;     /* if not, the rest of a stage's plan is ignored */
    size_t expansion; /* columns that come out for each that goes in; at least 1 */
    size_t delay;     /* later rows in which a sample still appears as it is */
    bool adds_digits; /* it computes new values, which single precision would round */
};

struct stage_type {
    struct stage_plan (*plan)(const struct stage_settings *settings, enum role role);
    /* Returns the state for `channels` channels, in the arena. Only for an enabled stage. */
    void *(*create)(struct arena *arena, const struct stage_settings *settings, size_t channels);
    /* Forgets all samples, as if the stage had just been created. */
    void (*reset)(void *state);
    /* Goes on from the last call. `from` is finite. `to` has its rows and precision, and
     * `expansion` times its columns. With an expansion of 1 they may be the same samples. */
    void (*execute)(void *state, struct samples from, struct samples to);
    /* For a recursive filter: its second-order sections, which tell how long a hole rings. Else
     * NULL. */
    const struct biquad *(*sections)(const void *state, size_t *count);

    /* The stage settles on its first row, so it is bypassed until the stream has real samples. */
    bool needs_signal;
};
