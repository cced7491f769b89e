/* The configuration that a task is drafting, for every task but speech. A task hands
 * `drafter_run` a function that sets the fields that are its own. */
#pragma once

#include "init/prefilter_choice.h"

/* A stream beside the inputs, on the node that has its channel or else the device's first. */
struct side_stream {
    enum role role;             /* ROLE_INPUT if there is none */
    struct channel_place place; /* the pick is SIZE_MAX for annotations */
    struct buffer keys;         /* lines of YAML after `channels`, each indented by six */
};

/* A node: a run of one device's signals. */
struct draft_node {
    const struct device *device;
    size_t first, count; /* in the device's picks */
};

struct draft {
    struct arena arena;
    const struct task_request *request;
    struct montage montage;
    struct buffer notes; /* lines of comment for the heading */

    /* The task's own. */
    struct prefilter_choice prefilters;
    struct buffer problem; /* the lines of that section */
    struct buffer run;     /* lines of that section that explain the task's own pre-filters */
    struct side_stream side;
    size_t components;       /* if the problem is a plain sorted PCA: its outputs. Otherwise 0 */
    bool has_second;         /* each device has two files, which are `input` and `second` */
    bool is_stream;          /* it is to be played as a stream, however short it is */
    const char *output;      /* the file's name, without its ending */
    const char *output_note; /* what it holds */
    bool cleans;             /* every node writes its cleaned channels */

    struct draft_node *nodes;
    size_t node_count;
};
