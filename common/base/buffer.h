/* Bytes: borrowed (a span), or owned and growing (a buffer). A zeroed buffer is empty. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "base/error.h"

struct span {
    const uint8_t *data;
    size_t size;
};

struct buffer {
    uint8_t *data;
    size_t size, capacity;
};

/* Returns room for `more` bytes at the end. The caller adds what it wrote to `size`. */
__attribute__((returns_nonnull)) uint8_t *buffer_reserve(struct buffer *buffer, size_t more);
void buffer_append(struct buffer *buffer, const void *data, size_t size);
/* Appends text, and keeps a NUL after it that `size` does not count. */
PRINTF_LIKE(2, 3) void buffer_printf(struct buffer *buffer, const char *format, ...);
void buffer_drop_front(struct buffer *buffer, size_t size);
void buffer_free(struct buffer *buffer);

/* Appends a whole file, which may hold at most `limit` bytes. */
enum status buffer_read_file(struct buffer *buffer, const char *path, size_t limit,
                             struct error *error);

static inline struct span buffer_span(const struct buffer *buffer)
{
    return (struct span){buffer->data, buffer->size};
}

static inline void span_advance(struct span *span, size_t size)
{
    if (size > 0) {
        span->data += size;
        span->size -= size;
    }
}
