/* An XDF file, as LabRecorder writes it: the samples of several Lab Streaming Layer streams, in
 * interleaved chunks. It is read through once, to find each stream's whole samples. */
#pragma once

#include "math/clock_offsets.h"
#include "stream/formats/stored_file.h"
#include "stream/formats/xdf_header.h"

#define XDF_MARK "XDF:"
/* Seconds. A time beyond this is no reading of any clock. */
#define XDF_LATEST_TIME 1e13

struct xdf_stream {
    struct xdf_header header;
    uint32_t id;
    uint64_t samples;      /* that are whole */
    uint64_t footer_count; /* the samples that its footer states, or ROWS_UNKNOWN */
    struct buffer chunks;  /* where the samples are */
    struct buffer offsets; /* of `struct clock_offset` */
    bool lost_place;       /* samples may have been lost since its latest chunk */
};

struct xdf_file {
    struct stored_file stored;
    struct xdf_stream *streams; /* in the order of their headers */
    size_t stream_count;
    struct error damage; /* a warning that the file is cut or damaged, if it has a text */
};

/* Whether the path is a regular file that begins as XDF does. */
bool xdf_is_file(const char *path);

/* Finds the streams of a file that is zeroed but for `stored`, which is open. Their headers go in
 * the arena. Close the file whether or not this succeeds. */
enum status xdf_scan(struct arena *arena, struct xdf_file *file, struct error *error);
void xdf_close(struct xdf_file *file);

/* Whether the stream is a signal that has samples, and so could be a node's input. */
static inline bool xdf_is_signal(const struct xdf_stream *stream)
{
    return !xdf_is_markers(&stream->header) && stream->samples > 0;
}

/* A place among a stream's samples. Zeroed but for its first two fields, it is before the first. */
struct xdf_cursor {
    struct xdf_file *file;
    const struct xdf_stream *stream;
    size_t chunk;  /* the next one to enter */
    uint64_t left; /* samples of the present chunk that are yet to be read */
    uint64_t at;   /* the offset of the next of them */
};

struct xdf_sample {
    bool has_stamp;     /* without one, it is a nominal period after the sample before */
    bool follows_loss;  /* damage may have taken samples just before this one */
    double stamp;       /* on the sender's clock, in seconds */
    struct span values; /* valid until the file is read again */
};

/* Reads the next sample. The stream must have one. */
enum status xdf_next(struct xdf_cursor *cursor, struct xdf_sample *sample, struct error *error);
/* Takes the next channel's string from the values of a sample of text. */
struct span xdf_take_text(struct span *values);
