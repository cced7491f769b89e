/* A marker is written as EDF would store it. */
#include "stream/formats/markers.h"

#include "base/bounds.h"

/* Some programs send whole documents as markers, which are no names of classes. */
#define LONGEST_TEXT (4 * KIB)

void markers_add(struct arena *arena, struct annotations *annotations, double onset,
                 double duration, struct span text)
{
    struct buffer list = {0};
    buffer_printf(&list, "%.17g\x15%.17g\x14", onset, duration);
    /* A line end or a NUL after a text is no part of it, and other controls would end the list. */
    for (size_t i = 0; i < min_size(text.size, LONGEST_TEXT); i++)
        buffer_append(&list, text.data[i] < ' ' ? (const uint8_t *)" " : &text.data[i], 1);
    annotations_add(arena, annotations, buffer_span(&list));
    buffer_free(&list);
}
