/* A regular file that is read in any order, for formats that cannot be decoded as their bytes
 * arrive. Small reads that are near each other share one system call. */
#pragma once

#include <stdbool.h>

#include "base/buffer.h"

struct stored_file {
    const char *path;
    int fd;
    uint64_t size;        /* in bytes, when it was opened */
    struct buffer window; /* the bytes that were read last */
    uint64_t window_at;   /* their offset */
};

/* Whether the path leads to a regular file. Stdin does not count. */
bool stored_file_exists(const char *path);

/* The path must outlive the file. Close it only if this succeeds. */
enum status stored_file_open(struct stored_file *file, const char *path, struct error *error);
void stored_file_close(struct stored_file *file);

/* The `size` bytes from `offset` on, which are valid until the next call; or NULL if the file does
 * not have them all. */
const uint8_t *stored_file_at(struct stored_file *file, uint64_t offset, size_t size);
/* The error for bytes that were there when the file was opened, and cannot be read now. */
enum status stored_file_lost(const struct stored_file *file, struct error *error);
