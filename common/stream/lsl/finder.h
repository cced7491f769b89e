/* Finds the outlet that an LSL stream's name stands for. A name need not be unique, and an outlet
 * that restarts is a new one, so this keeps track of which outlets may be the same device. No
 * function waits. */
#pragma once

#include "base/text.h"
#include "stream/lsl/liblsl.h"

#define FINDER_RIVALS 16
/* Seconds for which an outlet that no longer answers is still listed. */
#define FINDER_MEMORY 5.0

struct lsl_finder {
    const char *name; /* set by the caller. The rest begins zeroed */
    struct liblsl_resolver *resolver;
    struct phrase uid, source_id; /* of the outlet that was last read */
    /* The uids of outlets that ran beside that one under another source_id: other devices. */
    struct phrase rivals[FINDER_RIVALS];
    size_t rival_count; /* ever noted; the oldest are overwritten */
};

/* What is on the network at present. */
struct lsl_survey {
    struct liblsl_info *choice; /* the outlet to read, which the caller destroys; or NULL */
    size_t namesakes;           /* outlets that have the name */
    bool lists_last;            /* the outlet that was last read is among them */
    struct phrase hosts;        /* of the namesakes */
    struct phrase hint;         /* about the names of the other streams; empty if there are none */
};

/* `is_reading` says that the outlet which was last read still is. */
struct lsl_survey lsl_finder_survey(struct lsl_finder *finder, bool is_reading);
/* Takes note that this outlet is read from now on. */
void lsl_finder_adopt(struct lsl_finder *finder, struct liblsl_info *info);
/* Stops searching, and forgets which outlets have answered. The next survey starts again. */
void lsl_finder_stop(struct lsl_finder *finder);
