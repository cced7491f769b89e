/* Progress is counted in rows. */
#include "stream/source/stored_source.h"

#include <assert.h>

enum status stored_source_check_keys(const struct stream_spec *spec, const char *format,
                                     struct error *error)
{
    const char *key = spec->transpose ? "transpose"
                      : spec->follow  ? "follow"
                      : spec->baud    ? "baud"
                                      : NULL;
    return key ? bad_input(error, "%s is %s, which cannot be read with `%s`; remove that key",
                           spec->path, format, key)
               : STATUS_OK;
}

size_t stored_source_room(const struct stored_source *self, struct samples to, size_t filled)
{
    uint64_t left = self->rows - self->next;
    return left < to.rows - filled ? (size_t)left : to.rows - filled;
}

void stored_source_advance(struct stored_source *self, size_t rows, size_t *filled)
{
    assert(rows <= self->rows - self->next);
    self->next += rows;
    *filled += rows;
    self->source.ended = self->next == self->rows;
}

int stored_source_descriptor(const struct source *source, bool needed)
{
    return needed && !source->ended ? ((const struct stored_source *)source)->fd : -1;
}

enum status stored_source_receive(struct source *source, struct error *error)
{
    (void)source;
    (void)error;
    return STATUS_OK;
}

struct source_progress stored_source_progress(const struct source *source)
{
    const struct stored_source *self = (const struct stored_source *)source;
    return (struct source_progress){.received = self->next,
                                    .consumed = self->next,
                                    .total = self->rows,
                                    .has_names = source->layout && source->layout->names};
}
