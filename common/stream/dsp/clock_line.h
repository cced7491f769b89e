/* How one node's samples lie against the run's, for a clock that began apart and drifts. */
#pragma once

/* Sample t of the run is the node's own sample t + clock_line_shift(t). */
struct clock_line {
    double at;    /* a sample of the run */
    double shift; /* there, in samples. It is positive for a recorder that began earlier */
    double slope; /* samples of shift for each sample. It is positive for a clock that runs fast */
};

static inline double clock_line_shift(struct clock_line line, double sample)
{
    return line.shift + line.slope * (sample - line.at);
}
