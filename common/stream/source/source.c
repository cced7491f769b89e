/* What can be done with a source of any type. */
#include "stream/source/source.h"

#include <assert.h>

enum status source_await_layout(struct source *source, struct error *error)
{
    assert(source->is_file);
    while (!source->layout) {
        if (source->ended)
            return bad_input(error, "%s ends inside its header", source->name);
        TRY(source->type->receive(source, error));
        TRY(source->type->read_layout(source, error));
    }
    return STATUS_OK;
}
