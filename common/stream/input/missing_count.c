#include "stream/input/missing_count.h"

#include <inttypes.h>

/* With taps, scattered holes can spoil nearly every row. At least one in this many must be left. */
#define FEWEST_USED 50

void missing_count_add(struct missing_count *count, const struct batch *batch)
{
    count->rows += batch->rows;
    for (size_t t = 0; t < batch->rows && batch->holes; t++) {
        count->lacking += batch->holes[t] != 0;
        for (enum role role = 0; role < ROLE_COUNT; role++)
            count->of_role[role] += (batch->holes[t] & GAP_BIT_MISSING(role)) != 0;
    }
    for (size_t t = 0; t < batch->rows && batch->gaps; t++)
        count->input_unused += (batch->gaps[t] & GAP_BIT_MISSING(ROLE_INPUT)) != 0;
}

enum status missing_count_judge(const struct missing_count *count, const char *name,
                                struct error *error)
{
    uint64_t lacking = count->of_role[ROLE_INPUT], used = count->rows - count->input_unused;
    if (2 * lacking > count->rows)
        return bad_input(error,
                         "%s is mostly missing: %" PRIu64 " of %" PRIu64
                         " samples lack a value; leave empty channels out of `channels`, and check "
                         "`missing`, `index` and `time`",
                         name, lacking, count->rows);
    if (lacking > 0 && FEWEST_USED * used < count->rows)
        return bad_input(error,
                         "%s is mostly missing: %" PRIu64 " of %" PRIu64
                         " samples lack a value, which leaves %" PRIu64
                         " with all their taps; mend the source, or lower problem.taps",
                         name, lacking, count->rows, used);
    return STATUS_OK;
}
