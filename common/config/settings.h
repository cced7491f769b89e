/* The `problem` and `run` sections: the part of a configuration that `dasfctl start` sends. */
#pragma once

#include "config/section.h"
#include "math/samples.h"
#include "problem/problem.h"

struct settings {
    struct problem problem;
    size_t batch; /* samples in one, or BATCH_ALL */
    double rate;  /* samples a second, or 0 if unknown */
    uint64_t reuse;
    double tolerance; /* 0: never leave a batch early */
    double highpass;  /* Hz, or 0 */
    double memory;    /* seconds, or 0 */
    size_t sketch;    /* rows; 0 until the inputs have settled it */
    size_t directions;
    enum precision precision;
    uint64_t seed;
    bool live, autostart;
    double timeout; /* seconds */

    const char *text; /* the two sections as YAML: this is what travels */
    const char *problem_place, *run_place;
};

/* From the top of a configuration. What it points to lives in the reading's arena. */
void settings_read(struct section top, struct settings *settings);
/* From the `text` of other settings. */
enum status settings_parse(struct arena *arena, const char *text, struct settings *settings,
                           struct error *error);
