#include "base/text.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "base/bounds.h"

#define LONGEST_WORD 64

void text_copy(char *to, size_t size, const char *from)
{
    size_t length = strnlen(from, size - 1);
    memmove(to, from, length);
    to[length] = '\0';
}

bool text_ends_with(const char *text, const char *ending)
{
    size_t length = strlen(text), tail = strlen(ending);
    return length >= tail && strcasecmp(text + length - tail, ending) == 0;
}

/* The bytes of the printable UTF-8 character at `text`, or 0 if there is none. */
static size_t printable_length(const unsigned char *text)
{
    static const uint32_t smallest[] = {0, 0, 0xa0, 0x800, 0x10000};
    if (text[0] < 0x80)
        return text[0] >= 0x20 && text[0] != 0x7f;
    if (text[0] < 0xc0 || text[0] > 0xf4)
        return 0;
    size_t length = text[0] < 0xe0 ? 2 : text[0] < 0xf0 ? 3 : 4;
    uint32_t code = text[0] & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((text[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (text[i] & 0x3fU);
    }
    bool valid = code >= smallest[length] && code <= 0x10ffff && (code < 0xd800 || code > 0xdfff);
    return valid ? length : 0;
}

void text_make_printable(char *text)
{
    while (*text) {
        size_t length = printable_length((const unsigned char *)text);
        if (length == 0)
            *text++ = '?';
        text += length;
    }
}

/* Moves past one character, and returns its columns. Only the common ranges of marks that combine,
 * and of East Asian characters and emoji, are known; this holds in any locale. */
static size_t take_character(const char **text)
{
    static const uint32_t wide[][2] = {{0x1100, 0x115f},  {0x2e80, 0xa4cf}, {0xac00, 0xd7a3},
                                       {0xf900, 0xfaff},  {0xff00, 0xff60}, {0x1f300, 0x1faff},
                                       {0x20000, 0x3fffd}};
    const unsigned char *bytes = (const unsigned char *)*text;
    size_t length = max_size(printable_length(bytes), 1);
    uint32_t code = bytes[0] & (0x7fU >> length);
    for (size_t i = 1; i < length; i++)
        code = code << 6 | (bytes[i] & 0x3fU);
    *text += length;
    for (size_t i = 0; i < COUNT_OF(wide); i++)
        if (code >= wide[i][0] && code <= wide[i][1])
            return 2;
    return code < 0x300 || code > 0x36f;
}

size_t text_width(const char *text)
{
    size_t width = 0;
    while (*text)
        width += take_character(&text);
    return width;
}

size_t text_fitting(const char *text, size_t columns)
{
    const char *end = text, *next = text;
    for (size_t width = 0; *next && (width += take_character(&next)) <= columns;)
        end = next;
    return (size_t)(end - text);
}

struct phrase phrase_share(double part, double whole)
{
    struct phrase phrase = {"-"};
    if (whole > 0 && part < 10 * whole)
        snprintf(phrase.text, sizeof phrase.text, "%.1f%%", 100 * part / whole);
    else if (whole > 0)
        snprintf(phrase.text, sizeof phrase.text, "%.0fx", part / whole);
    return phrase;
}

struct phrase phrase_bytes(double bytes)
{
    static const char *const units[] = {"B", "kB", "MB", "GB", "TB", "PB"};
    size_t unit = 0;
    for (; bytes >= 999.95 && unit + 1 < COUNT_OF(units); unit++)
        bytes /= 1000;
    struct phrase phrase;
    snprintf(phrase.text, sizeof phrase.text, "%.*f %s", unit > 0, bytes, units[unit]);
    return phrase;
}

/* Letters that are easily taken for each other count as the same. */
static int folded(char letter)
{
    int lower = tolower((unsigned char)letter);
    return lower == '0' ? 'o' : lower == '-' ? '_' : lower;
}

/* The fewest insertions, deletions, replacements and swaps of neighbours that turn `a` into `b`. */
static size_t edit_distance(const char *a, const char *b)
{
    size_t rows = strnlen(a, LONGEST_WORD), cols = strnlen(b, LONGEST_WORD);
    size_t cost[LONGEST_WORD + 1][LONGEST_WORD + 1];
    for (size_t i = 0; i <= rows; i++) {
        for (size_t j = 0; j <= cols; j++) {
            if (i == 0 || j == 0) {
                cost[i][j] = i + j;
                continue;
            }
            size_t best = cost[i - 1][j - 1] + (folded(a[i - 1]) != folded(b[j - 1]));
            best = min_size(best, min_size(cost[i - 1][j], cost[i][j - 1]) + 1);
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                best = min_size(best, cost[i - 2][j - 2] + 1);
            cost[i][j] = best;
        }
    }
    return cost[rows][cols];
}

void suggestion_offer(struct suggestion *suggestion, const char *word)
{
    size_t distance = edit_distance(suggestion->typed, word);
    if (!suggestion->best || distance < suggestion->distance) {
        suggestion->best = word;
        suggestion->distance = distance;
    }
    char *list = suggestion->choices.text;
    size_t used = strlen(list), room = sizeof suggestion->choices.text - used;
    if (!text_ends_with(list, "...")) {
        bool fits = strlen(word) + 32 < room;
        snprintf(list + used, room, "%s%s", used > 0 ? ", " : "", fits ? word : "...");
    }
    suggestion->offered++;
}

struct phrase suggestion_hint(const struct suggestion *suggestion)
{
    struct phrase hint = {"there is none to choose from"};
    if (suggestion->best && suggestion->distance <= (strlen(suggestion->typed) + 1) / 3)
        snprintf(hint.text, sizeof hint.text, "did you mean \"%s\"?", suggestion->best);
    else if (suggestion->offered > 0)
        snprintf(hint.text, sizeof hint.text, "choose from %.170s", suggestion->choices.text);
    return hint;
}
