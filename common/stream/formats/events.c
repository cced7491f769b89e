#include "stream/formats/events.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "base/bounds.h"
#include "stream/formats/numerals.h"

/* A number in the first column may be a channel's value instead, in a row that lacks the others. */
static bool begins_with_time(const struct decoder *decoder, struct cell first)
{
    const char *name = decoder->layout.names ? decoder->layout.names[0] : "";
    return first.length == 0 || cell_is_stamp(first) || strcasestr(name, "time") ||
           strcasecmp(name, "t") == 0 ||
           (decoder->has_clock && decoder->pick_count > 0 &&
            decoder->picks[decoder->pick_count - 1] == 0);
}

bool events_is_row(const struct decoder *decoder, const struct dialect *dialect,
                   const struct cell *cells, size_t count)
{
    bool has_note = false, lacks_value = false;
    for (size_t c = 1; c < count; c++) {
        enum column_kind kind = c < dialect->most_cells ? dialect->kinds[c] : HOLDS_NOTHING;
        if (cell_is_missing(cells[c], decoder->spec))
            lacks_value |= kind == HOLDS_NUMBER;
        else if ((c >= dialect->least_cells && c < dialect->most_cells) ||
                 (kind == HOLDS_NOTHING && !numeral_of(cells[c]).is_number))
            has_note = true;
        else if (kind != HOLDS_TEXT && kind != HOLDS_STAMP)
            return false;
    }
    return has_note && lacks_value && begins_with_time(decoder, cells[0]);
}

bool events_is_summary(const struct dialect *dialect, struct cell first)
{
    static const char *const words[] = {"total",   "totals", "grand total", "sum", "summe", "mean",
                                        "average", "avg",    "median",      "std", "min",   "max"};
    size_t length = first.length - (first.length > 0 && first.text[first.length - 1] == ':');
    if (length == 0 || !isalpha((unsigned char)first.text[0]) ||
        (dialect->kinds[0] != HOLDS_NUMBER && dialect->kinds[0] != HOLDS_STAMP))
        return false;
    for (size_t i = 0; i < COUNT_OF(words); i++)
        if (length == strlen(words[i]) && strncasecmp(first.text, words[i], length) == 0)
            return true;
    return false;
}
