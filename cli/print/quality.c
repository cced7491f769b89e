/* Puts a quality into words, with as many digits as mean something. */
#include "print/quality.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "problem/kinds/table.h"

#define MOST_DECIMALS 4

const struct kind *quality_kind(const char *name)
{
    for (size_t i = 0; name && kinds[i]; i++)
        if (strcmp(kinds[i]->name, name) == 0)
            return kinds[i];
    return NULL;
}

bool quality_kind_is_in_bands(const char *name)
{
    const struct kind *kind = quality_kind(name);
    return kind && kind->in_bands;
}

double quality_value(struct quality quality)
{
    return quality.iteration > 0 ? quality.value : NAN;
}

/* A tenth of a per cent or of a dB is as fine as anyone reads, and a correlation gets three
 * decimals. Near a perfect result the shortfall is what matters, so 99.98% is not shown as 100%. */
static int decimals_for(double value, const char *unit)
{
    bool is_share = strcmp(unit, "%") == 0, is_plain = unit[0] == '\0';
    int decimals = is_plain && fabs(value) <= 1 ? 3 : is_plain ? 2 : 1;
    double shortfall = is_share ? 100 - value : is_plain ? 1 - value : 0;
    while (shortfall > 0 && shortfall < pow(10, -decimals) && decimals < MOST_DECIMALS)
        decimals++;
    return decimals;
}

struct phrase quality_in_words(const char *kind_name, double value)
{
    const struct kind *kind = quality_kind(kind_name);
    const char *slot = kind ? strstr(kind->quality_phrase, "{}") : NULL;
    struct phrase words = {""};
    if (!slot || !isfinite(value))
        return words;
    int decimals = decimals_for(value, kind->quality_unit);
    if (fabs(value) < 0.5 * pow(10, -decimals))
        value = 0; /* never "-0.0" */
    snprintf(words.text, sizeof words.text, fabs(value) < 1e6 ? "%.*s%.*f%s" : "%.*s%.*e%s",
             (int)(slot - kind->quality_phrase), kind->quality_phrase, decimals, value, slot + 2);
    return words;
}

/* Where the quality is a share of all channels' power, the values are variances, and each output
 * has its part of that share. */
void quality_print_values(const char *kind_name, struct quality quality, FILE *to)
{
    const struct kind *kind = quality_kind(kind_name);
    struct matrix values = quality.values;
    double sum = 0;
    if (!kind || values.cols == 0)
        return;
    for (size_t q = 0; q < values.cols; q++)
        sum += AT(values, 0, q);
    bool has_shares = (kind->needs & NEEDS_POWER) && sum > 0 && isfinite(quality.value);
    fputs(has_shares ? "variance by output:" : "strength by output:", to);
    for (size_t q = 0; q < values.cols; q++) {
        fprintf(to, "%s %.*g", q > 0 ? "," : "", fabs(AT(values, 0, q)) < 1e4 ? 4 : 6,
                AT(values, 0, q));
        if (has_shares)
            fprintf(to, " (%.1f%%)", quality.value * AT(values, 0, q) / sum);
    }
    fputc('\n', to);
}

struct phrase quality_of_run(const struct network_status *network)
{
    struct phrase words = quality_in_words(network->kind, quality_value(network->quality));
    struct phrase clause = {""};
    if (words.text[0] != '\0')
        snprintf(clause.text, sizeof clause.text, "the filter %.160s", words.text);
    else if (network_status_only_applies(network))
        snprintf(clause.text, sizeof clause.text,
                 "the frozen filter %s applied to %" PRIu64 " sample%s",
                 network_status_has_ended(network) ? "was" : "has been", network->samples,
                 plural(network->samples));
    return clause;
}
