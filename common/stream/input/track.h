/* A source with its chosen columns, in step with the run. Several streams may share one. */
#pragma once

#include "stream/dsp/aligner.h"
#include "stream/input/channels.h"
#include "stream/source/byte_source.h"

struct track {
    struct stream_spec spec; /* how to read it, for all of its streams */
    struct byte_source source;
    struct aligner aligner;   /* if it has a clock */
    size_t clock_pick;        /* or SIZE_MAX */
    size_t columns;           /* without the clock's */
    enum precision precision; /* of its decoded rows */
    bool scattered;           /* some stream's channels are no neighbours in the source */

    struct samples rows;     /* of the batch under way */
    bool mapped;             /* those have all of the source's channels, and may only be read */
    size_t filled;           /* of them */
    bool needs_data, at_end; /* it needs more bytes; it has no more rows */
    struct error fault;
};

/* Close the feed's source whether or not this succeeds. */
enum status track_open(struct track *track, struct arena *arena, const struct stream_spec *spec,
                       bool live, struct error *error);
/* Takes on another stream of the same path, if that is read in the same way. */
bool track_share(struct track *track, const struct stream_spec *spec);

/* Each goes as far as the bytes allow, and sets `hungry` if they do not. */
enum status track_read_header(struct track *track, struct error *error);
/* After `feed_choose`, if it has a clock. */
enum status track_find_start(struct track *track, struct error *error);
/* Goes on with `rows`. A fault is kept in the feed, and ends it. */
void track_fill(struct track *track);
/* Before that: takes a whole batch where it lies in a file, if it can and that pays. */
bool track_map(struct track *track, size_t rows, struct file_mapping **window);
/* `count` of its chosen columns from `first` on, which are those of one stream. */
struct samples track_columns(const struct track *track, size_t first, size_t count);

/* `rate` stands in where the source states none. */
enum status track_choose(struct track *track, struct arena *arena, const size_t *picks,
                         size_t count, double rate, struct error *error);
