/* An annotation signal holds lists "onset [0x15 duration] 0x14 text 0x14 text 0x14 ...", each
 * ending in a NUL. Their annotations are kept in order of onset, and where two classes overlap, the
 * later one wins.
 *
 * A class without a duration lasts until the next class, or the next annotation that marks another
 * state. A note, such as "electrode fixed", does not end it. The key `until` says which is which.
 * Without that they are told apart by their texts, and failing that by a guess that is reported. */
#include "stream/formats/annotations.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/bounds.h"
#include "base/encoding.h"
#include "base/number.h"
#include "base/text.h"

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

void annotations_prepare(struct annotations *annotations, const struct stream_spec *labels,
                         struct label_census *census, bool is_complete)
{
    annotations->classes = labels ? labels->classes : NULL;
    annotations->until = labels ? labels->until : NULL;
    annotations->until_count = labels ? labels->until_count : 0;
    annotations->census = census;
    annotations->is_complete = is_complete;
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

static const char *plain(struct arena *arena, struct selector selector)
{
    return encoding_name(arena, selector.text, strlen(selector.text));
}

/* Whether a run of letters in the text is this word, in any case. */
static bool has_word(const char *text, const char *word)
{
    for (const char *at = text; (at = strcasestr(at, word)); at++)
        if ((at == text || !isalpha((unsigned char)at[-1])) &&
            !isalpha((unsigned char)at[strlen(word)]))
            return true;
    return false;
}

static bool begins_with_number(const char *text)
{
    return isdigit((unsigned char)text[strspn(text, " ")]);
}

/* A name may have its type before it, as in "Stimulus/S 1". */
static const char *without_type(const char *name)
{
    const char *slash = strrchr(name, '/');
    return slash ? slash + 1 : name;
}

/* Whether the text is named as the classes are, as T0 is beside T1 and T2, or says that a trial is
 * over. */
static bool marks_state(const char *name, const char *const class_names[2])
{
    const char *text = without_type(name),
               *classes[] = {without_type(class_names[0]), without_type(class_names[1])};
    static const char *const words[] = {"rest",  "end", "ends", "stop", "pause",    "break",
                                        "relax", "off", "idle", "done", "baseline", "fixation"};
    size_t shared = 0;
    while (classes[0][shared] != '\0' && classes[0][shared] == classes[1][shared])
        shared++;
    /* One or two shared letters are chance, unless a number follows them. */
    bool is_sibling = strncasecmp(text, classes[0], shared) == 0 &&
                      (shared > 2 || (begins_with_number(text + shared) &&
                                      begins_with_number(classes[0] + shared)));
    for (size_t i = 0; i < COUNT_OF(words) && !is_sibling; i++)
        if (has_word(name, words[i]))
            return true;
    return is_sibling;
}

/* Fills in what the text of an annotation means. */
static void interpret(struct arena *arena, const struct annotations *annotations, struct span text,
                      struct annotation *annotation)
{
    struct arena_mark mark = arena_mark(arena);
    const char *name = encoding_name(arena, (const char *)text.data, text.size);
    const char *classes[] = {plain(arena, annotations->classes[0]),
                             plain(arena, annotations->classes[1])};
    census_add_text(annotations->census, name);
    text_copy(annotation->text, sizeof annotation->text, name);
    text_make_printable(annotation->text);
    for (size_t c = 0; c < 2; c++)
        if (strcasecmp(name, classes[c]) == 0)
            annotation->label = c + 1;
    bool ends = annotation->label > 0 || (!annotations->until && marks_state(name, classes));
    for (size_t i = 0; annotations->until && i < annotations->until_count; i++)
        ends |= strcasecmp(name, plain(arena, annotations->until[i])) == 0;
    annotation->effect = ends                 ? ANNOTATION_ENDS
                         : annotations->until ? ANNOTATION_IS_NOTE
                                              : ANNOTATION_UNCLEAR;
    arena_rewind(arena, mark);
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
            struct annotation annotation = {.onset = onset,
                                            .end = duration > 0 ? onset + duration : INFINITY,
                                            .has_duration = duration > 0};
            if (text.size == 0)
                continue;
            interpret(arena, annotations, text, &annotation);
            add(arena, annotations, annotation);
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

static int by_text(const void *a, const void *b)
{
    return strcasecmp(((const struct annotation *)a)->text, ((const struct annotation *)b)->text);
}

static void find_unique(struct annotation *list, size_t count)
{
    qsort(list, count, sizeof *list, by_text);
    for (size_t i = 0; i < count; i++)
        list[i].is_unique = (i == 0 || by_text(list + i - 1, list + i) != 0) &&
                            (i + 1 == count || by_text(list + i, list + i + 1) != 0);
}

/* The states of an experiment recur, and are marked as its classes are: without a duration. */
static bool ends_class(const struct annotation *annotation)
{
    return annotation->effect == ANNOTATION_UNCLEAR
               ? !annotation->has_duration && !annotation->is_unique
               : annotation->effect == ANNOTATION_ENDS;
}

/* Keeps the first unclear annotation that comes while a class without a duration is under way. */
static void find_guess(struct annotations *annotations)
{
    const struct annotation *open = NULL;
    for (size_t i = annotations->first; i < annotations->count && !annotations->has_guessed; i++) {
        const struct annotation *next = &annotations->list[i];
        annotations->has_guessed = open && next->effect == ANNOTATION_UNCLEAR &&
                                   next->onset > open->onset && next->onset <= open->end &&
                                   (next->onset < open->end || ends_class(next));
        annotations->guess = *next;
        open = next->label > 0 && !next->has_duration ? next : open;
    }
}

/* Also gives each annotation without a duration its end. */
static void sort(struct annotations *annotations)
{
    struct annotation *list = annotations->list;
    size_t first = annotations->first, count = annotations->count;
    if (annotations->is_complete)
        find_unique(list + first, count - first);
    qsort(list + first, count - first, sizeof *list, by_onset);
    double nearest = INFINITY; /* the onset of the next in the list that ends a class */
    double later = INFINITY;   /* the same, among those with a later onset */
    for (size_t i = count; i-- > first;) {
        later = nearest > list[i].onset ? nearest : later;
        if (isinf(list[i].end))
            list[i].end = list[i].label > 0 ? later : list[i].onset;
        nearest = ends_class(&list[i]) ? list[i].onset : nearest;
    }
    find_guess(annotations);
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

bool annotations_take_guess(struct annotations *annotations, const char *name,
                            struct error *warning)
{
    if (!annotations->has_guessed || annotations->has_told_guess)
        return false;
    annotations->has_told_guess = true;
    error_set(warning, STATUS_OK,
              "%s: a class has no duration, and the annotation \"%s\" at %g s is taken %s it; list "
              "the annotations that end a class under `until`, or repeat `classes` there if no "
              "others do",
              name, annotations->guess.text, annotations->guess.onset,
              ends_class(&annotations->guess) ? "to end" : "for a note that does not end");
    return true;
}
