#include "init/new_file.h"

#include <errno.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

enum status new_file_write(const char *path, struct span bytes, struct error *error)
{
    FILE *file = fopen(path, "wxe");
    if (!file)
        return bad_input(error, "cannot create %s: %s", path, strerror(errno));
    bool written = fwrite(bytes.data, 1, bytes.size, file) == bytes.size;
    if (fclose(file) != 0 || !written)
        return failure(error, "cannot write %s: %s", path, strerror(errno));
    return STATUS_OK;
}
