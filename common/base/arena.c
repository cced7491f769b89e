#include "base/arena.h"

#include <stdalign.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/bounds.h"

/* Lets AddressSanitizer see overruns inside an arena. */
#ifdef __has_feature
#if __has_feature(address_sanitizer) && !defined(__SANITIZE_ADDRESS__)
#define __SANITIZE_ADDRESS__ 1
#endif
#endif
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#define GAP 16
#else
#define ASAN_POISON_MEMORY_REGION(start, size) ((void)(start), (void)(size))
#define ASAN_UNPOISON_MEMORY_REGION(start, size) ((void)(start), (void)(size))
#define GAP 0
#endif

#define ALIGNMENT alignof(max_align_t)
#define SMALLEST_CHUNK (16 * KIB)

struct arena_chunk {
    struct arena_chunk *next;
    size_t size, used;
    alignas(max_align_t) unsigned char data[];
};

static _Noreturn void out_of_memory(size_t count, size_t size)
{
    fprintf(stderr, "out of memory: cannot allocate %zu x %zu bytes\n", count, size);
    abort();
}

static size_t checked_product(size_t count, size_t size)
{
    if (size != 0 && count > SIZE_MAX / 4 / size)
        out_of_memory(count, size);
    return count * size;
}

void *allocate(size_t count, size_t size)
{
    void *data = calloc(max_size(checked_product(count, size), 1), 1);
    if (!data)
        out_of_memory(count, size);
    return data;
}

void *reallocate(void *old, size_t count, size_t size)
{
    void *data = realloc(old, max_size(checked_product(count, size), 1));
    if (!data)
        out_of_memory(count, size);
    return data;
}

/* Moves to a following chunk that holds `bytes`. One that is too small is replaced, so the chain
 * is never longer than the heaviest single use needed. */
static void advance(struct arena *arena, size_t bytes)
{
    struct arena_chunk **link = arena->current ? &arena->current->next : &arena->first;
    struct arena_chunk *chunk = *link;
    if (!chunk || chunk->size < bytes) {
        struct arena_chunk *rest = chunk ? chunk->next : NULL;
        size_t size = max_size(bytes, arena->current ? 2 * arena->current->size : SMALLEST_CHUNK);
        size = min_size(size, max_size(bytes, 4 * MIB));
        free(chunk);
        chunk = reallocate(NULL, 1, sizeof *chunk + size);
        chunk->next = rest;
        chunk->size = size;
        ASAN_POISON_MEMORY_REGION(chunk->data, size);
        *link = chunk;
    }
    chunk->used = 0;
    arena->current = chunk;
}

void *arena_take_raw(struct arena *arena, size_t count, size_t size)
{
    size_t bytes = checked_product(count, size);
    size_t padded = (bytes + GAP + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
    if (!arena->current || arena->current->size - arena->current->used < padded)
        advance(arena, padded);
    void *data = arena->current->data + arena->current->used;
    arena->current->used += padded;
    ASAN_UNPOISON_MEMORY_REGION(data, bytes);
    return data;
}

void *arena_take(struct arena *arena, size_t count, size_t size)
{
    return memset(arena_take_raw(arena, count, size), 0, count * size);
}

void *arena_copy(struct arena *arena, const void *data, size_t count, size_t size)
{
    void *copy = arena_take_raw(arena, count, size);
    return count > 0 ? memcpy(copy, data, count * size) : copy;
}

char *arena_text(struct arena *arena, const char *text, size_t length)
{
    char *copy = arena_take(arena, length + 1, 1);
    return length > 0 ? memcpy(copy, text, length) : copy;
}

struct arena_mark arena_mark(const struct arena *arena)
{
    return (struct arena_mark){arena->current, arena->current ? arena->current->used : 0};
}

void arena_rewind(struct arena *arena, struct arena_mark mark)
{
    if (!arena->current)
        return;
    for (struct arena_chunk *chunk = mark.chunk ? mark.chunk : arena->first; chunk;
         chunk = chunk->next) {
        size_t kept = chunk == mark.chunk ? mark.used : 0;
        ASAN_POISON_MEMORY_REGION(chunk->data + kept, chunk->used - kept);
        chunk->used = kept;
        if (chunk == arena->current)
            break;
    }
    arena->current = mark.chunk;
}

void arena_reset(struct arena *arena)
{
    arena_rewind(arena, (struct arena_mark){0});
}

void arena_free(struct arena *arena)
{
    while (arena->first) {
        struct arena_chunk *next = arena->first->next;
        free(arena->first);
        arena->first = next;
    }
    arena->current = NULL;
}
