/* Writing a file without ever replacing one of the user's. */
#pragma once

#include "base/buffer.h"

/* Fails if anything is at the path already. */
enum status new_file_write(const char *path, struct span bytes, struct error *error);
