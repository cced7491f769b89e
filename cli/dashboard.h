/* The live view of `dasfctl watch`. */
#pragma once

#include "picture.h"
#include "screen.h"

#define SPARK_LENGTH 44

struct dashboard {
    struct screen screen;
    double objectives[SPARK_LENGTH]; /* the latest that were seen, oldest first */
    size_t objective_count;
    uint64_t iteration; /* of the last of them */
};

/* Returns false if stdout is no terminal that can show it. */
bool dashboard_open(struct dashboard *dashboard);
/* `latest` is one node's report, which may be newer than the picture. */
void dashboard_draw(struct dashboard *dashboard, const struct picture *picture,
                    const struct report *latest);
