/* Folders and files. Each function that changes one returns 0, or an errno. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

#include "base/buffer.h"

/* Makes a folder and its parents, as `mkdir -p` does. */
int files_make_folder(const char *path, mode_t mode);

/* Writes a file atomically: after a crash or a power cut, the path holds either its old bytes or
 * all of the new. */
int files_replace(const char *path, struct span bytes);

/* Renames fused.csv to fused.1.csv, or to fused.2.csv if that is taken. `tag` goes before the
 * number, and `aside` gets the new path. */
int files_move_aside(const char *path, const char *tag, char *aside, size_t size);

/* Waits until the descriptor can be read, but no longer than this. Returns whether it can. */
bool files_readable_within(int fd, double seconds);

/* Whether the file starts with the text `opening`; false if it cannot be read. */
bool files_begin_with(const char *path, const char *opening);
