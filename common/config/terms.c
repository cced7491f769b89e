#include "config/terms.h"

#include <stdlib.h>
#include <string.h>

#include "base/number.h"
#include "problem/constraint.h"
#include "stream/source/byte_source.h"

static const char *constraint_at(size_t index)
{
    return constraints[index] ? constraints[index]->name : NULL;
}

static struct limit read_limit(struct section node)
{
    static const char *const keys[] = {"kind", "max", NULL};
    if (!section_find(node, "constraint") || section_says(node, "constraint", "none"))
        return (struct limit){0};
    struct section section = section_child(node, "constraint", keys);
    section_require(section, "kind", "power, gain or white");
    struct limit limit = {constraints[section_choice(section, "kind", constraint_at, 0)],
                          section_positive(section, "max", false, 0)};
    if (limit.constraint->radius)
        section_require(section, "max", "the limit");
    else if (limit.max > 0)
        reading_fault(node.reading, section_line(section, "max"),
                      "the constraint %s takes no max; remove it", limit.constraint->name);
    return limit;
}

static struct matrix read_matrix(struct section node, const char *key, enum flat_list flat,
                                 struct matrix_source *source)
{
    const struct value *value = section_find(node, key);
    if (!value)
        return (struct matrix){0};
    source->place = reading_place(node.reading, section_line(node, key));
    if (value->type != VALUE_SCALAR || number_parse(value->text, strlen(value->text), &(double){0}))
        return section_matrix(node, key, flat);
    source->path = section_path(node, key);
    return (struct matrix){0};
}

void terms_read(struct section section, struct node_config *node)
{
    node->terms.limit = read_limit(section);
    const char *given = node->terms.limit.constraint ? "constraint" : NULL;
    for (enum term term = 0; term < TERMS; term++) {
        node->terms.matrices[term] = read_matrix(
            section, term_names[term], term == TERM_GAMMA ? FLAT_IS_REFUSED : FLAT_IS_COLUMN,
            &node->sources[term]);
        given = node->sources[term].place ? term_names[term] : given;
    }
    if (given && !node->streams[ROLE_INPUT].path)
        reading_fault(section.reading, section.line,
                      "`%s` applies to the filter of an input, and this node has none", given);
}

static enum status load_matrix(struct arena *arena, const char *node, struct matrix_source source,
                               struct matrix *matrix, struct error *error)
{
    if (!source.path)
        return STATUS_OK;
    if (byte_source_is_pipe(source.path))
        return bad_input(error, "%s: node \"%s\": %s is a pipe; a matrix must be in a file",
                         source.place, node, source.path);
    struct stream_spec specs[ROLE_COUNT] = {
        {.path = source.path, .place = source.place, .header = HEADER_UNLESS_NUMBERS}};
    struct batcher *batcher;
    struct batch batch = {0};
    TRY(batcher_open(specs, (struct batcher_options){.node = node, .batch = BATCH_ALL}, &batcher,
                     error));
    const struct input_shape *shape;
    if (batcher_await_shape(batcher, &shape, error) == STATUS_OK) {
        batcher_begin(batcher, shape->timing);
        batcher_await_batch(batcher, &batch);
        *error = batch.fault;
        if (batch.gaps && error->status == STATUS_OK)
            error_set(error, STATUS_BAD_INPUT,
                      "%s: node \"%s\": %s has a missing value; a matrix needs all of them",
                      source.place, node, source.path);
        *matrix = samples_as_matrix(samples_clone(arena, batch.streams[ROLE_INPUT], PRECISION_F64));
    }
    batcher_close(batcher);
    batch_free(&batch);
    return error->status;
}

enum status terms_load(struct arena *arena, const struct node_config *node, struct terms *terms,
                       struct error *error)
{
    *terms = node->terms;
    for (enum term term = 0; term < TERMS; term++)
        TRY(load_matrix(arena, node->name, node->sources[term], &terms->matrices[term], error));
    return STATUS_OK;
}
