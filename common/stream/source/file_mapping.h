/* A stretch of a file, mapped to be read where the kernel has it, which spares a copy.
 *
 * Touching a mapping whose file has shrunk, or whose disk fails, raises SIGBUS. The window then
 * turns into zeros, and the loss is on record until it is taken. Nothing that was computed
 * meanwhile may be used. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct file_mapping;

/* Gives the bytes, or NULL if they cannot be mapped. `name` must outlive the window. */
void *file_mapping_open(struct file_mapping **window, int fd, uint64_t offset, size_t size,
                        const char *name);
/* Takes a NULL window too, and leaves one. */
void file_mapping_close(struct file_mapping **window);

/* The name of a file that any window of this process has lost, or NULL. Taking it clears it. */
const char *file_mapping_loss(bool take);
