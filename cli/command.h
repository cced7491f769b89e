/* What every command of dasfctl is given. main.c holds the table of them. */
#pragma once

#include "config/config.h"

struct options {
    const char *config_path;
    const char *operand; /* for a command that takes one */
    const char *trace_path, *keep_folder, *output_path, *nodes, *node; /* or NULL */
    bool json, csv, overwrite;
};

struct context {
    struct options options;
    struct config config; /* loaded already, except for the demo */
    bool printed;         /* stdout has had its JSON value */
    int signal;           /* that interrupted the command, or 0 */
};

enum status command_check(struct context *context, struct error *error);
enum status command_demo(struct context *context, struct error *error);
enum status command_filter(struct context *context, struct error *error);
enum status command_init(struct context *context, struct error *error);
enum status command_keygen(struct context *context, struct error *error);
enum status command_local(struct context *context, struct error *error);
enum status command_ping(struct context *context, struct error *error);
enum status command_report(struct context *context, struct error *error);
enum status command_start(struct context *context, struct error *error);
enum status command_status(struct context *context, struct error *error);
enum status command_stop(struct context *context, struct error *error);
enum status command_wait(struct context *context, struct error *error);
enum status command_watch(struct context *context, struct error *error);
