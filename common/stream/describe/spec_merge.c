#include "stream/describe/spec_merge.h"

#include <math.h>
#include <string.h>

/* A key that only one of two streams gives holds for both. */
#define AGREE(a, b) ((a) == 0 || (b) == 0 || (a) == (b))
#define EITHER(a, b) ((a) = (a) != 0 ? (a) : (b))

/* The text reader must know every stream's words for a missing value, or it would refuse them. */
static void add_markers(struct stream_spec *own, struct arena *arena,
                        const struct stream_spec *spec)
{
    struct selector *all = arena_take(arena, own->missing_count + spec->missing_count, sizeof *all);
    for (size_t i = 0; i < own->missing_count + spec->missing_count; i++)
        all[i] = i < own->missing_count ? own->missing[i] : spec->missing[i - own->missing_count];
    own->missing = all;
    own->missing_count += spec->missing_count;
}

bool spec_merge(struct stream_spec *own, struct arena *arena, const struct stream_spec *spec)
{
    bool same_clock =
        !own->clock || !spec->clock ||
        (own->clock == spec->clock && strcmp(own->clock_column.text, spec->clock_column.text) == 0);
    if (!same_clock || !AGREE(own->step, spec->step) || own->width != spec->width ||
        !AGREE(own->format, spec->format) || !AGREE(own->header, spec->header) ||
        !AGREE(own->separator, spec->separator) || !AGREE(own->decimal, spec->decimal) ||
        !AGREE(own->empty_rows, spec->empty_rows) || !AGREE(own->baud, spec->baud) ||
        !AGREE(own->time_unit, spec->time_unit))
        return false;
    own->clock_column = own->clock ? own->clock_column : spec->clock_column;
    own->separator = (char)(own->separator | spec->separator);
    own->decimal = (char)(own->decimal | spec->decimal);
    own->wrap = fmax(own->wrap, spec->wrap);
    EITHER(own->clock, spec->clock);
    EITHER(own->time_unit, spec->time_unit);
    EITHER(own->follow, spec->follow);
    EITHER(own->transpose, spec->transpose);
    EITHER(own->baud, spec->baud);
    EITHER(own->header, spec->header);
    EITHER(own->empty_rows, spec->empty_rows);
    EITHER(own->step, spec->step);
    EITHER(own->format, spec->format);
    add_markers(own, arena, spec);
    return true;
}
