#include "init/file_streams.h"

enum status file_streams_list(struct arena *arena, const char *path, struct buffer *specs,
                              struct buffer *notes, struct error *error)
{
    (void)arena, (void)notes, (void)error;
    struct stream_spec spec = {.path = path, .any_usable = true};
    buffer_append(specs, &spec, sizeof spec);
    return STATUS_OK;
}
