/* What a command of dasfctl is, and what it is given. Each is a file in commands/. */
#pragma once

#include "config/config.h"

/* The command line after the command's name. A text that was not given is NULL. */
struct options {
    const char *config_path; /* --config */
    const char *operand;     /* the argument that is no option, for a command that takes one */
    char *const *operands;   /* all such arguments, of which `operand` is the first */
    size_t operand_count;
    const char *task;        /* --task */
    const char *rate;        /* --rate: in Hz, as it was typed */
    const char *channel;     /* --channel */
    const char *trace_path;  /* --trace */
    const char *keep_folder; /* --keep */
    const char *output_path; /* --output */
    const char *nodes;       /* --nodes: a count, as it was typed */
    const char *node;        /* --node: a node's name */
    bool json, csv, overwrite;
};

/* What passes between main.c and the command that it runs. */
struct context {
    struct options options;
    struct config config; /* loaded already if the command takes --config; main.c frees it */
    bool printed;         /* stdout has had its one JSON value, so an error must not add another */
    int signal; /* the signal that interrupted the command, or 0; main.c raises it again */
    /* Of `local`: the warnings that it gave before its run, as an array of `const char *`. */
    const struct buffer *check_warnings;
};

struct subcommand {
    const char *name;
    const char *summary; /* for --help: starts with a lower-case letter, and has no full stop */
    const char *operand; /* what --help calls the argument that it needs, or NULL */
    bool operand_is_optional, operand_repeats;
    const char *flags; /* the letters of its options, from the table `flags` in main.c */
    /* Does the command. What it returns is the exit status of dasfctl. */
    enum status (*run)(struct context *context, struct error *error);
};
