/* The source gets a copy of its type, whose `select` also reads the first rows, and drops them. A
 * file's rows are always there, so that takes no waiting. Two streams never share such a source. */
#include "stream/source/skipping.h"

#include "stream/source/byte_source.h"

/* The type of one open source. */
struct skipping {
    struct source_type type; /* the first member, so that the source's `type` leads here */
    const struct source_type *inner;
    struct arena *arena;
    size_t rows; /* to drop */
};

static enum status select_and_skip(struct source *source, struct source_selection selection,
                                   enum precision *precision, struct error *error)
{
    const struct skipping *skipping = (const struct skipping *)source->type;
    TRY(skipping->inner->select(source, selection, precision, error));
    struct samples row = samples_unset(skipping->arena, 1, selection.count, PRECISION_F64);
    for (size_t dropped = 0; dropped < skipping->rows;) {
        size_t filled = 0;
        TRY(source->type->read_rows(source, row, &filled, error));
        dropped += filled;
        if (filled == 0 && source->ended)
            return bad_input(error, "%s has only %zu rows; lower `skip`", source->name, dropped);
        if (filled == 0)
            TRY(source->type->receive(source, error));
    }
    return STATUS_OK;
}

enum status skipping_check(const struct stream_spec *spec, struct error *error)
{
    if (spec->follow || spec->is_lsl || byte_source_is_pipe(spec->path))
        return bad_input(error, "`skip` is for a finished file, which %s is not; leave it out",
                         spec->path);
    return STATUS_OK;
}

enum status skipping_attach(struct arena *arena, struct source *source, size_t rows,
                            const struct source_type *outer, struct error *error)
{
    /* A live run would wait for a missing file to appear, and then follow it. */
    if (!source->is_file) {
        error_set(error, STATUS_BAD_INPUT, "`skip` needs the file %s, which is not there",
                  source->name);
        source->type->close(source);
        return STATUS_BAD_INPUT;
    }
    struct skipping *skipping = arena_take(arena, 1, sizeof *skipping);
    *skipping = (struct skipping){*source->type, source->type, arena, rows};
    skipping->type.open = outer->open;
    skipping->type.select = select_and_skip;
    source->type = &skipping->type;
    return STATUS_OK;
}
