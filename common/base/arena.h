/* Allocation. Sizes are checked against base/bounds.h before they get here, so a refusal means
 * that the machine is out of memory: these functions then abort, and never return NULL. */
#pragma once

#include <stddef.h>

/* Zeroed memory for `count` items of `size` bytes, to be released with free(). */
__attribute__((returns_nonnull)) void *allocate(size_t count, size_t size);
/* Resizes such memory. Bytes that are added are not zeroed. */
__attribute__((returns_nonnull)) void *reallocate(void *old, size_t count, size_t size);

/* Many allocations with one lifetime. A zeroed struct is an empty arena. It keeps its memory
 * when it is reset, so repeating the same work allocates nothing. */
struct arena {
    struct arena_chunk *first, *current;
};

/* A position in an arena, to rewind to. */
struct arena_mark {
    struct arena_chunk *chunk;
    size_t used;
};

/* Zeroed memory for `count` items of `size` bytes, aligned for any type. */
__attribute__((returns_nonnull)) void *arena_take(struct arena *arena, size_t count, size_t size);
/* Like `arena_take`, but the memory is not initialised. */
__attribute__((returns_nonnull)) void *arena_take_raw(struct arena *arena, size_t count,
                                                      size_t size);
__attribute__((returns_nonnull)) void *arena_copy(struct arena *arena, const void *data,
                                                  size_t count, size_t size);
/* A copy of `length` bytes with a NUL after them. */
__attribute__((returns_nonnull)) char *arena_text(struct arena *arena, const char *text,
                                                  size_t length);

/* Rewinding gives back all that was taken since the mark. */
struct arena_mark arena_mark(const struct arena *arena);
void arena_rewind(struct arena *arena, struct arena_mark mark);
void arena_reset(struct arena *arena);
void arena_free(struct arena *arena);
