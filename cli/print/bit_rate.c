#include "print/bit_rate.h"

#include <stdio.h>

#include "base/bounds.h"

struct phrase phrase_bit_rate(double bits_per_second)
{
    static const char *const prefixes[] = {"", "k", "M", "G", "T"};
    size_t prefix = 0;
    for (; bits_per_second >= 999.5 && prefix + 1 < COUNT_OF(prefixes); prefix++)
        bits_per_second /= 1000;
    struct phrase phrase;
    snprintf(phrase.text, sizeof phrase.text, "%.3g %sbit/s", bits_per_second, prefixes[prefix]);
    return phrase;
}

struct phrase phrase_busiest(const struct network_status *network)
{
    const struct report *node = network_status_busiest(network);
    struct phrase phrase = {""};
    if (node)
        snprintf(phrase.text, sizeof phrase.text, "\"%.128s\", with %.32s", node->name,
                 phrase_bit_rate(network_status_bit_rate(network, node)).text);
    return phrase;
}
