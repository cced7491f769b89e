/* A track is one source with its selected columns, in step with the run. Several streams of a node
 * may share one, each with a stretch of its columns. If its `path` is a list, the source is each
 * of those files in turn.
 *
 * No function waits. One that runs out of data sets `needs_data`, and goes on from there when it is
 * called again after `track_receive`. */
#pragma once

#include "stream/batch.h"
#include "stream/describe/joints.h"
#include "stream/input/clock_monitor.h"
#include "stream/input/markers.h"
#include "stream/input/options.h"
#include "stream/source/source.h"

/* What a file's header showed before the run. */
struct track_file {
    const size_t *picks; /* the file's channel for each column */
    size_t width;        /* all of its channels */
    double full_scale;   /* as in its layout */
    uint64_t size;       /* in the unit of its source's progress */
};

/* A later file of a list while it is open. */
struct open_file {
    struct stream_spec spec;
    struct arena arena;
};

struct track {
    struct stream_spec spec; /* how to read the source, merged from all streams that share it */
    struct source *source;
    const struct batcher_options *options;
    bool has_input;         /* the node's input is among its streams */
    struct aligner aligner; /* zeroed unless the spec has a clock */
    struct clock_monitor monitor;
    struct timing agreed; /* by all nodes, once the run has begun */
    uint64_t new_writers; /* that the aligner has been told of */
    size_t clock_pick;    /* the clock's channel in the source, or SIZE_MAX */

    const size_t *picks;      /* the source's channel for each column; NULL until selected */
    size_t columns;           /* without the clock's */
    enum precision precision; /* of the rows that are read */
    bool scattered;           /* some stream's channels are no neighbours in the source */
    double rate;              /* in Hz, as the source or any file of the list states it; or 0 */
    struct source_selection selection;  /* that the first source was given */
    struct markers markers[ROLE_COUNT]; /* of each of its streams */

    struct track_file *files; /* one for each path */
    size_t file_count;        /* of those, that have been entered */
    size_t file;              /* the one that is being read */
    uint64_t *joints;         /* the first sample of each file after the first, up to that one */
    struct open_file open_files[2]; /* used in turn, as the next is opened before one is closed */
    uint64_t size_done, size_total; /* of the files that have been closed, and of all */
    uint64_t bad_rows_done;         /* that were skipped in those that have been closed */

    size_t lookahead; /* rows that are read beyond each batch, with which the next then begins */
    struct buffer carried; /* between batches: those rows */
    uint64_t first_sample; /* of the batch under way, counted in the run */

    struct samples rows; /* of the batch under way, and the lookahead. With kept drift, the last
                            column has their leads */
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
    bool scattered;                     /* some stream's channels are no neighbours in the source */
    bool needs_double;                  /* even if single precision holds the source's samples */
    const struct selector *classes;     /* the annotations that mean class 1 and 2, or NULL */
    struct label_census *census;        /* is told of every annotation, unless it is NULL */
    const struct stream_spec *labels;   /* the stream of labels, if its channel is the last */
    struct markers markers[ROLE_COUNT]; /* of each stream that is among them */
};

/* The track must not move while it is open, and the options must outlive it. Close it only if this
 * succeeds. */
enum status track_open(struct track *track, struct arena *arena, const struct source_type *type,
                       const struct stream_spec *spec, const struct batcher_options *options,
                       struct error *error);
void track_close(struct track *track);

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
/* Enters the next file of the list. `later` is a track of that file alone, with its columns fixed
 * in an arena that outlives this track. */
void track_add_file(struct track *track, const struct track *later);
/* Goes on looking for the clock of the first row, if the track has a clock. */
enum status track_find_start(struct track *track, struct error *error);
/* Whether those three are done, and so `track_timing` is known. */
bool track_is_ready(const struct track *track);
struct timing track_timing(const struct track *track);
/* Takes the timing that all nodes have agreed on, and the rows to read beyond each batch. */
void track_begin(struct track *track, struct timing timing, size_t lookahead);

/* For each batch, in this order. */

/* Tries to take a whole batch of `rows` where it lies in a file, and returns whether it did. The
 * mapping that was there before is closed in either case. */
bool track_map(struct track *track, size_t rows, struct file_mapping **mapping);
/* Otherwise: makes room for `rows` in the buffer. Called again with more, it keeps those filled. */
void track_reserve(struct track *track, size_t rows, struct buffer *buffer);
/* Whether its source makes rows from events, for whichever times are asked. It then has no length.
 */
bool track_has_events(const struct track *track);
/* For such a track, before `track_fill`: asks for its next rows, in step with those of `leader`,
 * the node's first track. */
void track_request(struct track *track, const struct track *leader, enum request_pace pace);
/* Goes on filling the rows. A fault is kept in the track, and ends it. */
void track_fill(struct track *track);
/* `count` of the selected columns from `first` on, which must be those of one stream. */
struct samples track_columns(const struct track *track, size_t first, size_t count);
/* The `clock_lead` of the batch, which has this many rows. */
double track_clock_lead(const struct track *track, size_t rows);
/* Where the files that have been reached begin. Row 0 is the first of the batch. */
struct joints track_joints(const struct track *track);
/* What the file of a row of the batch divided its integers by, or 0. */
double track_full_scale(const struct track *track, size_t row);
/* The batch has been delivered with this many rows, so the track fills the next. */
void track_end_batch(struct track *track, size_t rows);

/* The share of its files that has been read, from 0 to 1; or less than 0 for a pipe. */
double track_fraction(const struct track *track);

/* Ends the track with a fault that was found outside it. */
void track_fail(struct track *track, const struct error *fault);

/* Whether its clock has lost its place, so that it gives no rows. */
bool track_is_out(const struct track *track);
/* While another track of the node is out: keeps a pipe with a clock flowing, into a gap. */
void track_discard(struct track *track);

/* Nobody wants the rows of the run before this one. */
void track_pass(struct track *track, double row);
/* How many rows of a gap come next that nobody wants, short of the gap's last `spared`. */
double track_unwanted_gap(const struct track *track, size_t spared);
/* Leaves out that many rows of the gap, or fewer. */
void track_skip(struct track *track, double rows);

/* Gives each warning once, and each trouble again while it lasts. Returns whether there was one. */
bool track_take_notice(struct track *track, struct error *notice);
