/* The types of source. A stream is read by the first that accepts it. */
#include "stream/source/source_table.h"

#include "base/bounds.h"
#include "stream/source/brainvision_source.h"
#include "stream/source/byte_source.h"
#include "stream/source/lsl_source.h"
#include "stream/source/marker_source.h"
#include "stream/source/skipping.h"
#include "stream/source/xdf_source.h"

static const struct source_type *const source_types[] = {
    &marker_source_type,      &lsl_source_type,  &xdf_source_type,
    &brainvision_source_type, &byte_source_type,
};

static enum status open_skipping(struct arena *arena, const struct stream_spec *spec, bool live,
                                 struct source **source, struct error *error)
{
    struct stream_spec whole = *spec;
    whole.skip = 0;
    TRY(skipping_check(spec, error));
    TRY(source_type_of(&whole)->open(arena, spec, live, source, error));
    return skipping_attach(arena, *source, spec->skip, source_type_of(spec), error);
}

const struct source_type *source_type_of(const struct stream_spec *spec)
{
    /* It needs no more, since a source that is open has a type of its own. */
    static const struct source_type skipping = {.open = open_skipping};
    if (spec->skip > 0)
        return &skipping;
    for (size_t i = 0; i < COUNT_OF(source_types); i++)
        if (source_types[i]->accepts(spec))
            return source_types[i];
    return NULL;
}
