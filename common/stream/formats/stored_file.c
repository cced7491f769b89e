/* Reads with pread() rather than through a mapping, so that a file that shrinks gives an error. */
#include "stream/formats/stored_file.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/bounds.h"

#define LEAST_READ (16 * KIB)

bool stored_file_exists(const char *path)
{
    struct stat facts;
    return strcmp(path, "-") != 0 && stat(path, &facts) == 0 && S_ISREG(facts.st_mode);
}

enum status stored_file_open(struct stored_file *file, const char *path, struct error *error)
{
    struct stat facts;
    *file = (struct stored_file){.path = path, .fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC)};
    if (file->fd < 0)
        return bad_input(error, "cannot open %s: %s", path, strerror(errno));
    if (fstat(file->fd, &facts) != 0 || !S_ISREG(facts.st_mode)) {
        close(file->fd);
        return bad_input(error, "%s is not a regular file", path);
    }
    file->size = (uint64_t)facts.st_size;
    return STATUS_OK;
}

void stored_file_close(struct stored_file *file)
{
    close(file->fd);
    buffer_free(&file->window);
}

const uint8_t *stored_file_at(struct stored_file *file, uint64_t offset, size_t size)
{
    struct buffer *window = &file->window;
    if (offset > file->size || size > file->size - offset)
        return NULL;
    if (window->data && offset >= file->window_at &&
        offset + size <= file->window_at + window->size)
        return window->data + (offset - file->window_at);
    size_t wanted = max_size(size, LEAST_READ);
    window->size = 0;
    file->window_at = offset;
    uint8_t *room = buffer_reserve(window, wanted);
    while (window->size < size) {
        ssize_t count = pread(file->fd, room + window->size, wanted - window->size,
                              (off_t)(offset + window->size));
        if (count == 0 || (count < 0 && errno != EINTR))
            return NULL;
        window->size += count > 0 ? (size_t)count : 0;
    }
    return room;
}

enum status stored_file_lost(const struct stored_file *file, struct error *error)
{
    return bad_input(error, "%s has changed since the run began, or cannot be read any more",
                     file->path);
}
