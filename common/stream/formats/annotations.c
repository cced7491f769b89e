/* An annotation signal holds lists "onset [0x15 duration] 0x14 text 0x14 text 0x14 ...", each
 * ending in a NUL. Their annotations are kept in order of onset, and where two classes overlap, the
 * later one wins. */
#include "stream/formats/annotations.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/encoding.h"
#include "base/number.h"

/* Takes the bytes up to the next `end`, and that too. */
static struct span take_until(struct span *bytes, uint8_t end)
{
    const uint8_t *found = bytes->size > 0 ? memchr(bytes->data, end, bytes->size) : NULL;
    struct span taken = {bytes->data, found ? (size_t)(found - bytes->data) : bytes->size};
    span_advance(bytes, taken.size + (found != NULL));
    return taken;
}

static bool parse(struct span text, double *value)
{
    return text.size > 0 && number_parse((const char *)text.data, text.size, value);
}

bool annotations_record_onset(struct span signal, double *onset)
{
    struct span times = take_until(&signal, 0x14);
    return parse(take_until(&times, 0x15), onset);
}

/* Reuses the room of annotations that have ended, so that an endless pipe needs no more memory. */
static void add(struct arena *arena, struct annotations *annotations, struct annotation annotation)
{
    if (annotations->count == annotations->capacity &&
        annotations->first > annotations->count / 2) {
        annotations->count -= annotations->first;
        memmove(annotations->list, annotations->list + annotations->first,
                annotations->count * sizeof annotation);
        annotations->first = 0;
    } else if (annotations->count == annotations->capacity) {
        struct annotation *grown =
            arena_take(arena, annotations->capacity = 2 * annotations->count + 16, sizeof *grown);
        for (size_t i = 0; i < annotations->count; i++)
            grown[i] = annotations->list[i];
        annotations->list = grown;
    }
    annotations->list[annotations->count++] = annotation;
    annotations->sorted = false;
}

static size_t label_of(struct arena *arena, const struct annotations *annotations, struct span text)
{
    const struct selector *classes = annotations->classes;
    struct arena_mark mark = arena_mark(arena);
    const char *name = encoding_name(arena, (const char *)text.data, text.size);
    size_t label = 0;
    census_add_text(annotations->census, name);
    for (size_t c = 0; c < 2; c++)
        if (strcasecmp(name, encoding_name(arena, classes[c].text, strlen(classes[c].text))) == 0)
            label = c + 1;
    arena_rewind(arena, mark);
    return label;
}

void annotations_add(struct arena *arena, struct annotations *annotations, struct span signal)
{
    while (signal.size > 0) {
        struct span list = take_until(&signal, 0), times = take_until(&list, 0x14);
        double onset, duration = 0;
        if (!parse(take_until(&times, 0x15), &onset))
            continue;
        parse(times, &duration);
        while (list.size > 0) {
            struct span text = take_until(&list, 0x14);
            if (text.size > 0)
                add(arena, annotations,
                    (struct annotation){onset, duration > 0 ? onset + duration : INFINITY,
                                        label_of(arena, annotations, text)});
        }
    }
}

static int by_onset(const void *a, const void *b)
{
    const struct annotation *first = a, *second = b;
    if (first->onset != second->onset)
        return first->onset > second->onset ? 1 : -1;
    return (first->label > second->label) - (first->label < second->label);
}

/* Also ends each annotation without a duration at the next later onset. */
static void sort(struct annotations *annotations)
{
    struct annotation *list = annotations->list;
    qsort(list + annotations->first, annotations->count - annotations->first, sizeof *list,
          by_onset);
    double next = INFINITY;
    for (size_t i = annotations->count; i-- > annotations->first;) {
        next = i + 1 < annotations->count && list[i + 1].onset > list[i].onset ? list[i + 1].onset
                                                                               : next;
        list[i].end = isinf(list[i].end) ? next : list[i].end;
    }
    annotations->sorted = true;
}

void annotations_label(struct annotations *annotations, double start, double rate, uint64_t first,
                       struct matrix column)
{
    if (!annotations->sorted && annotations->count > 0)
        sort(annotations);
    matrix_clear(column);
    for (size_t i = annotations->first; i < annotations->count; i++) {
        struct annotation annotation = annotations->list[i];
        double from = round((annotation.onset - start) * rate) - (double)first;
        double to = round((annotation.end - start) * rate) - (double)first;
        if (!(from < (double)column.rows))
            break;
        annotations->first += i == annotations->first && !(to > 0);
        for (size_t t = (size_t)fmax(from, 0);
             annotation.label > 0 && t < column.rows && (double)t < to; t++)
            AT(column, t, 0) = (double)annotation.label;
    }
}
