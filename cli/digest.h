/* A trace of any length, boiled down to a bounded number of spans of iterations. */
#pragma once

#include <jansson.h>

#include "wire/message.h"

#define MOST_STRETCHES ((size_t)512)

struct digest_node {
    size_t rows;                  /* of its block */
    uint64_t states[NODE_STATES]; /* iterations in each */
    double sent, raw;             /* bytes so far */
};

/* Iterations that are drawn as one. All is as after the last of them, unless it says otherwise. */
struct stretch {
    uint64_t first, last, lines;
    double objective, least, most;
    double stationarity, change; /* the largest; NaN if unknown */
    struct digest_node *nodes;
    float *rows; /* each row's coefficient; with several outputs, its norm */
    size_t row_count;
};

/* A trace without `nodes` counts as one node without a name. */
struct digest {
    struct stretch *stretches;
    size_t count, capacity;
    uint64_t stride; /* lines in a full stretch */
    size_t node_count, outputs;
    json_t *nodes;          /* for each, {"name", "channels"}; NULL if the trace does not tell */
    struct buffer previous; /* the latest filter, as doubles */
};

/* "-" is stdin. A last line that was cut short is left out, with a warning. */
enum status digest_read(struct digest *digest, const char *path, struct error *error);
void digest_free(struct digest *digest);
