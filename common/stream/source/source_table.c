/* The types of source. A stream is read by the first that accepts it. */
#include "stream/source/source_table.h"

#include "base/bounds.h"
#include "stream/source/byte_source.h"
#include "stream/source/skipping.h"

static const struct source_type *const source_types[] = {
    &skipping_source_type,
    &byte_source_type,
};

const struct source_type *source_type_of(const struct stream_spec *spec)
{
    for (size_t i = 0; i < COUNT_OF(source_types); i++)
        if (source_types[i]->accepts(spec))
            return source_types[i];
    return NULL;
}
