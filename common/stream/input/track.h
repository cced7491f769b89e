/* A track is one source with its selected columns, in step with the run. Several streams of a node
 * may share one, each with a stretch of its columns.
 *
 * No function waits. One that runs out of data sets `needs_data`, and goes on from there when it is
 * called again after `track_receive`. */
#pragma once

#include "stream/batch.h"
#include "stream/dsp/aligner.h"
#include "stream/source/source.h"

struct track {
    struct stream_spec spec; /* how to read the source, merged from all streams that share it */
    struct source *source;
    struct aligner aligner; /* zeroed unless the spec has a clock */
    size_t clock_pick;      /* the clock's channel in the source, or SIZE_MAX */

    const size_t *picks;      /* the source's channel for each column; NULL until selected */
    size_t columns;           /* without the clock's */
    enum precision precision; /* of the rows that are read */
    bool scattered;           /* some stream's channels are no neighbours in the source */

    struct samples rows; /* of the batch under way */
    bool mapped;         /* `rows` has all of the source's channels, and may only be read */
    size_t filled;       /* how many of `rows` hold samples */
    bool needs_data;     /* the track cannot go on until its source has received more */
    bool at_end;         /* it has no more rows */
    struct error fault;  /* why it ended, unless it simply did */

    bool reported_new_writer, reported_alignment; /* each warning is given once */
};

/* The columns of all streams of a track, side by side. */
struct track_selection {
    const size_t *picks; /* the source's channel for each column */
    size_t count;
    bool scattered;                 /* some stream's channels are no neighbours in the source */
    bool needs_double;              /* even if single precision holds the source's samples */
    const struct selector *classes; /* the annotations that mean class 1 and 2, or NULL */
};

/* The track must not move while it is open. Close it only if this succeeds. */
enum status track_open(struct track *track, struct arena *arena, const struct source_type *type,
                       const struct stream_spec *spec, bool live, struct error *error);
void track_close(struct track *track);
/* Takes on another stream of the same source, and returns true, if that is read in the same way. */
bool track_share(struct track *track, const struct stream_spec *spec);

/* The descriptor to poll for the track's data, or -1 if it will take none now. */
int track_descriptor(const struct track *track);
/* Takes in the source's data, once that descriptor is ready. */
void track_receive(struct track *track);

/* Before the run, in this order. */

/* Goes on reading the header, until the source has its `layout`. */
enum status track_read_layout(struct track *track, struct arena *arena, struct error *error);
/* Fixes the columns. `rate`, in Hz, stands in where the source states none. */
enum status track_select(struct track *track, struct arena *arena, struct track_selection selection,
                         double rate, struct error *error);
/* Goes on looking for the clock of the first row, if the track has a clock. */
enum status track_find_start(struct track *track, struct error *error);
/* Whether those three are done, and so `track_timing` is known. */
bool track_is_ready(const struct track *track);
struct timing track_timing(const struct track *track);
/* Takes the timing that all nodes have agreed on. */
void track_begin(struct track *track, struct timing timing);

/* For each batch, in this order. */

/* Tries to take a whole batch of `rows` where it lies in a file, and returns whether it did. The
 * mapping that was there before is closed in either case. */
bool track_map(struct track *track, size_t rows, struct file_mapping **mapping);
/* Otherwise: makes room for `rows` in the buffer. Called again with more, it keeps those filled. */
void track_reserve(struct track *track, size_t rows, struct buffer *buffer);
/* Goes on filling the rows. A fault is kept in the track, and ends it. */
void track_fill(struct track *track);
/* `count` of the selected columns from `first` on, which must be those of one stream. */
struct samples track_columns(const struct track *track, size_t first, size_t count);
/* The batch has been delivered, so the track fills the next from its first row. */
void track_end_batch(struct track *track);

/* Ends the track with a fault that was found outside it. */
void track_fail(struct track *track, const struct error *fault);

/* Nobody wants the rows of the run before this one. */
void track_pass(struct track *track, double row);
/* How many rows of a gap come next that nobody wants, short of the gap's last `spared`. */
double track_unwanted_gap(const struct track *track, size_t spared);
/* Leaves out that many rows of the gap, or fewer. */
void track_skip(struct track *track, double rows);

/* Gives each warning once. Returns whether there was one. */
bool track_take_notice(struct track *track, struct error *notice);
