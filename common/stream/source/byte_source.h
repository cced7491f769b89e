/* One open file, FIFO or stdin, with the bytes that have been read but not yet decoded. */
#pragma once

#include "stream/formats/format.h"
#include "stream/source/file_mapping.h"

struct byte_source {
    int fd;
    bool regular; /* a file, whose bytes are always there */
    bool fifo;
    bool reopens; /* the end of one writer is not the end of the stream */
    bool ended;   /* no more bytes will come */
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
bool byte_source_is_same(const char *a, const char *b);
/* Whether reading the path would take its bytes from another reader, or could wait. */
bool byte_source_is_pipe(const char *path);

/* Never waits, not even for a FIFO's writer. Close the source whether or not this succeeds. */
enum status byte_source_open(struct byte_source *source, struct arena *arena,
                             const struct stream_spec *spec, struct error *error);
void byte_source_close(struct byte_source *source);

/* Reads once. Call it when poll() has found the descriptor ready. */
enum status byte_source_read(struct byte_source *source, struct error *error);
/* For a source that lasts and has ended: drops the half row that is left, and awaits a writer. */
enum status byte_source_renew(struct byte_source *source, struct error *error);
size_t byte_source_waiting_bytes(const struct byte_source *source);

/* Both decode what has been read, and may find that it is not enough. */
enum status byte_source_decode_header(struct byte_source *source, struct error *error);
enum status byte_source_decode_rows(struct byte_source *source, struct samples to, size_t *filled,
                                    struct error *error);
/* Takes the next `rows` rows, with all of their channels, where they lie in a file. Returns none,
 * and takes none, unless they are all there and need no decoding. */
struct samples byte_source_map_rows(struct byte_source *source, size_t rows,
                                    struct file_mapping **window);
