/* A trace file of any length, read into a bounded number of buckets of consecutive iterations. */
#pragma once

#include <jansson.h>

#include "wire/message.h"

#define MAX_BUCKETS ((size_t)512)

/* One node, during one bucket. */
struct bucket_node {
    size_t rows;                  /* of the node's block of the filter */
    uint64_t states[NODE_STATES]; /* how many of the bucket's lines show the node in each state */
    double sent, raw;             /* bytes since the run began: sent, and of its raw signals */
};

/* Iterations that are plotted as one. Unless noted otherwise, a value is that of the last. */
struct bucket {
    uint64_t first, last; /* iteration numbers, both included */
    uint64_t lines;       /* of the trace, which may skip iterations */
    double objective;
    double quality;      /* NaN if unknown */
    double least, most;  /* the range of the objective over the bucket */
    double stationarity; /* the largest in the bucket; NaN if unknown */
    double change;       /* the largest |X - X of the line before| / |X|; NaN if unknown */
    struct bucket_node *nodes;
    float *rows; /* for each row of the filter: its coefficient, or with several outputs its norm */
    size_t row_count;
};

struct downsampled_trace {
    struct bucket *buckets; /* oldest first */
    size_t count, capacity; /* of `buckets`; the capacity is even, and at most MAX_BUCKETS */
    uint64_t stride;        /* lines in a full bucket; only the last bucket may have fewer */
    size_t node_count;      /* a trace without `nodes` counts as one node without a name */
    size_t outputs;         /* columns of the filter */
    json_t *nodes;  /* for each node, its "name", "channels" and latest "patterns"; or NULL */
    json_t *kind;   /* the name of the run's kind, or NULL if the trace does not say */
    json_t *values; /* the latest `values`, or NULL */
    struct buffer previous; /* the latest line's filter, as doubles, row by row */
};

/* Reads a trace file, or stdin if the path is "-". On success there is at least one bucket. A last
 * line that was cut short is left out, with a warning. Free the trace even after a failure. */
enum status downsampled_trace_read(struct downsampled_trace *trace, const char *path,
                                   struct error *error);
/* Frees the buckets and all else that the trace holds. */
void downsampled_trace_free(struct downsampled_trace *trace);
