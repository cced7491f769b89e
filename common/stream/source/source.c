/* What can be done with a source of any type. */
#include "stream/source/source.h"

#include <assert.h>
#include <string.h>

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

void source_warn(struct source *source, const struct error *warning)
{
    if (warning->text[0] != '\0' && source->warning_count < SOURCE_WARNINGS)
        source->warnings[source->warning_count++] = *warning;
}

bool source_take_warning(struct source *source, struct error *warning)
{
    if (source->warning_count == 0)
        return false;
    *warning = source->warnings[0];
    memmove(source->warnings, source->warnings + 1, --source->warning_count * sizeof *warning);
    return true;
}

void source_pass_warnings(struct source *from, struct source *to)
{
    struct error warning;
    while (source_take_warning(to, &warning))
        source_warn(from, &warning);
    while (source_take_warning(from, &warning))
        source_warn(to, &warning);
}
