/* A stretch of a file, mapped to be read where the kernel has it, which spares a copy.
 *
 * Touching a mapping whose file has shrunk, or whose disk fails, raises SIGBUS. The mapping then
 * turns into zeros, and the loss is on record until it is taken. Nothing that was computed
 * meanwhile may be used. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct file_mapping;

/* Maps `size` bytes from `offset` on, and returns them, or NULL if they cannot be mapped. `name`
 * must outlive the mapping. */
void *file_mapping_open(struct file_mapping **mapping, int fd, uint64_t offset, size_t size,
                        const char *name);
/* Unmaps the bytes, and sets the mapping to NULL. It may be NULL already. */
void file_mapping_close(struct file_mapping **mapping);

/* The name of a file that any mapping of this process has lost, or NULL. Taking it clears it. */
const char *file_mapping_loss(bool take);
