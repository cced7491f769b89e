/* A source with its chosen columns, in step with the run. Several streams may share one. */
#pragma once

#include "stream/aligner.h"
#include "stream/channels.h"
#include "stream/source.h"

struct feed {
    struct stream_spec spec; /* how to read it, for all of its streams */
    struct source source;
    struct aligner aligner;   /* if it has a clock */
    size_t clock_pick;        /* or SIZE_MAX */
    size_t columns;           /* without the clock's */
    enum precision precision; /* of its decoded rows */
    bool scattered;           /* some stream's channels are no neighbours in the source */

    struct samples rows; /* of the batch under way */
    bool mapped;         /* those have all of the source's channels, and may only be read */
    size_t filled;       /* of them */
    bool hungry, spent;  /* it needs more bytes; it has no more rows */
    struct error fault;
};

/* Close the feed's source whether or not this succeeds. */
enum status feed_open(struct feed *feed, struct arena *arena, const struct stream_spec *spec,
                      bool live, struct error *error);
/* Takes on another stream of the same path, if that is read in the same way. */
bool feed_share(struct feed *feed, const struct stream_spec *spec);

/* Each goes as far as the bytes allow, and sets `hungry` if they do not. */
enum status feed_read_header(struct feed *feed, struct error *error);
/* After `feed_choose`, if it has a clock. */
enum status feed_find_start(struct feed *feed, struct error *error);
/* Goes on with `rows`. A fault is kept in the feed, and ends it. */
void feed_fill(struct feed *feed);
/* Before that: takes a whole batch where it lies in a file, if it can and that pays. */
bool feed_map(struct feed *feed, size_t rows, struct window **window);
/* `count` of its chosen columns from `first` on, which are those of one stream. */
struct samples feed_columns(const struct feed *feed, size_t first, size_t count);

/* `rate` stands in where the source states none. */
enum status feed_choose(struct feed *feed, struct arena *arena, const size_t *picks, size_t count,
                        double rate, struct error *error);
