#include "base/buffer.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/arena.h"
#include "base/bounds.h"

uint8_t *buffer_reserve(struct buffer *buffer, size_t more)
{
    if (!buffer->data || buffer->capacity - buffer->size < more) {
        buffer->capacity = max_size(buffer->size + more, buffer->capacity * 3 / 2 + 64);
        buffer->data = reallocate(buffer->data, buffer->capacity, 1);
    }
    return buffer->data + buffer->size;
}

void buffer_append(struct buffer *buffer, const void *data, size_t size)
{
    if (size == 0)
        return;
    memcpy(buffer_reserve(buffer, size), data, size);
    buffer->size += size;
}

void buffer_printf(struct buffer *buffer, const char *format, ...)
{
    for (size_t room = 64;;) {
        va_list arguments;
        va_start(arguments, format);
        int length = vsnprintf((char *)buffer_reserve(buffer, room), room, format, arguments);
        va_end(arguments);
        if (length < 0)
            return;
        if ((size_t)length < room) {
            buffer->size += (size_t)length;
            return;
        }
        room = (size_t)length + 1;
    }
}

void buffer_drop_front(struct buffer *buffer, size_t size)
{
    buffer->size -= size;
    if (size > 0 && buffer->size > 0)
        memmove(buffer->data, buffer->data + size, buffer->size);
}

void buffer_free(struct buffer *buffer)
{
    free(buffer->data);
    *buffer = (struct buffer){0};
}

enum status buffer_read_file(struct buffer *buffer, const char *path, size_t limit,
                             struct error *error)
{
    FILE *file = fopen(path, "rbe");
    if (!file)
        return bad_input(error, "cannot open %s: %s", path, strerror(errno));
    while (buffer->size <= limit && !feof(file) && !ferror(file))
        buffer->size += fread(buffer_reserve(buffer, 4 * KIB), 1, 4 * KIB, file);
    int cause = ferror(file) ? errno : 0;
    fclose(file);
    if (cause != 0)
        return bad_input(error, "cannot read %s: %s", path, strerror(cause));
    if (buffer->size > limit)
        return bad_input(error, "%s is larger than the limit of %zu KiB", path, limit / KIB);
    return STATUS_OK;
}
