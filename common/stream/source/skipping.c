/* This is a byte source whose `select` also reads the first rows, and drops them. A file's rows are
 * always there, so that takes no waiting. Two streams never share such a source. */
#include "stream/source/skipping.h"

#include "stream/source/byte_source.h"

/* The type of one open source. */
struct skipping {
    struct source_type type; /* the first member, so that the source's `type` leads here */
    struct arena *arena;
    size_t rows; /* to drop */
};

static bool accepts(const struct stream_spec *spec)
{
    return spec->skip > 0;
}

static enum status select_and_skip(struct source *source, struct source_selection selection,
                                   enum precision *precision, struct error *error)
{
    const struct skipping *skipping = (const struct skipping *)source->type;
    TRY(byte_source_type.select(source, selection, precision, error));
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

static enum status open_file(struct arena *arena, const struct stream_spec *spec, bool live,
                             struct source **source, struct error *error)
{
    if (spec->follow || !byte_source_type.accepts(spec) || byte_source_is_pipe(spec->path))
        return bad_input(error, "`skip` is for a finished file, which %s is not; leave it out",
                         spec->path);
    /* A live run would wait for a missing file to appear, and then follow it. */
    TRY(byte_source_type.open(arena, spec, live, source, error));
    if (!(*source)->is_file) {
        byte_source_type.close(*source);
        return bad_input(error, "`skip` needs the file %s, which is not there", spec->path);
    }
    struct skipping *skipping = arena_take(arena, 1, sizeof *skipping);
    *skipping = (struct skipping){byte_source_type, arena, spec->skip};
    skipping->type.open = open_file; /* for the next file of a list */
    skipping->type.select = select_and_skip;
    (*source)->type = &skipping->type;
    return STATUS_OK;
}

/* The rest is needed only once a source is open. */
const struct source_type skipping_source_type = {.accepts = accepts, .open = open_file};
