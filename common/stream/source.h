/* One open file, FIFO or stdin, with the bytes that have been read but not yet decoded. */
#pragma once

#include "stream/format.h"
#include "stream/window.h"

struct source {
    int fd;
    bool regular; /* a file, whose bytes are always there */
    bool fifo;
    bool lasts; /* the end of one writer is not the end of the stream */
    bool ended; /* no more bytes will come */
    uint64_t bytes_read;
    uint64_t file_size;          /* 0 for a pipe */
    const struct format *format; /* NULL until it has been told */
    struct decoder decoder;
    struct buffer bytes;
    size_t decoded; /* of `bytes` */

    uint64_t writers_gone;
    struct decoder first; /* once a writer has gone: the layout that the next must have */
    struct arena arena;   /* of the later decoders */
};

/* Whether two paths lead to the same bytes. */
bool source_is_same(const char *a, const char *b);
/* Whether reading the path would take its bytes from another reader, or could wait. */
bool source_is_pipe(const char *path);

/* Never waits, not even for a FIFO's writer. Close the source whether or not this succeeds. */
enum status source_open(struct source *source, struct arena *arena, const struct stream_spec *spec,
                        struct error *error);
void source_close(struct source *source);

/* Reads once. Call it when poll() has found the descriptor ready. */
enum status source_read(struct source *source, struct error *error);
/* For a source that lasts and has ended: drops the half row that is left, and awaits a writer. */
enum status source_renew(struct source *source, struct error *error);
size_t source_waiting_bytes(const struct source *source);

/* Both decode what has been read, and may find that it is not enough. */
enum status source_decode_header(struct source *source, struct error *error);
enum status source_decode_rows(struct source *source, struct samples to, size_t *filled,
                               struct error *error);
/* Takes the next `rows` rows, with all of their channels, where they lie in a file. Returns none,
 * and takes none, unless they are all there and need no decoding. */
struct samples source_map_rows(struct source *source, size_t rows, struct window **window);
