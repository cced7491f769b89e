#include "stream/dsp/clock_fit.h"

#include <math.h>

#define MEMORY_SECONDS 30.0
#define STEEPEST 0.01

struct clock_fit clock_fit_create(double rate)
{
    return (struct clock_fit){.rate = rate};
}

/* A least-squares line through the leads, in which old points fade. */
void clock_fit_add(struct clock_fit *fit, double first, double rows, double lead)
{
    if (!isfinite(lead) || rows <= 0)
        return;
    double row = first + (rows - 1) / 2;
    double kept = exp(-rows / (MEMORY_SECONDS * fit->rate));
    fit->weight = kept * fit->weight + rows;
    double across = row - fit->row;
    fit->row += rows / fit->weight * across;
    fit->lead += rows / fit->weight * (lead - fit->lead);
    fit->spread = kept * fit->spread + rows * across * (row - fit->row);
    fit->covariance = kept * fit->covariance + rows * across * (lead - fit->lead);
    double gain = fit->spread > 0 ? fit->covariance / fit->spread : 0;
    double slope = fmin(fmax(-gain / (1 + gain), -STEEPEST), STEEPEST);
    fit->line = (struct clock_line){fit->row + fit->lead, -fit->lead, slope};
}
