/* The names that the configuration and the messages use for the enums of spec.h, and the files
 * of a list as streams of their own. */
#include "stream/describe/spec.h"

const char *const role_names[ROLE_COUNT] = {"input", "reference", "second", "labels"};

const char *const clock_names[CLOCK_KINDS] = {"", "index", "time"};

struct stream_spec spec_of_file(const struct stream_spec *spec, size_t index)
{
    struct stream_spec one = *spec;
    one.path = spec_file(spec, index);
    one.format = spec->formats ? spec->formats[index] : spec->format;
    one.paths = NULL;
    one.formats = NULL;
    one.path_count = 0;
    return one;
}
