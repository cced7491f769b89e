/* The tracks of one node, and which of its streams each carries. Streams with the same path share a
 * track where they can, so a file is decoded once, and one pipe can carry several streams. */
#pragma once

#include "stream/input/options.h"
#include "stream/input/track.h"

struct track_set {
    const struct stream_spec *specs; /* one for each role */
    const char *node;                /* the node's name, for messages */
    struct track all[ROLE_COUNT];
    size_t count;                      /* of those, that are open */
    struct track *of_role[ROLE_COUNT]; /* NULL where the node has no such stream */
};

/* The set must not move while it is open. Close it whether or not this succeeds. */
enum status track_set_open(struct track_set *set, struct arena *arena,
                           const struct stream_spec specs[ROLE_COUNT],
                           const struct batcher_options *options, struct error *error);
void track_set_close(struct track_set *set);

/* Waits until a source has data, which it takes in, or until `wake_fd` (-1 for none) can be read.
 * Returns whether `wake_fd` can. Unless it is `reading`, it waits only for that. */
bool track_set_wait(struct track_set *set, bool reading, int wake_fd);

/* Whether there are sources that are no files, and all of those reopen. */
bool track_set_outlasts_writers(const struct track_set *set);

/* Puts the stream's place in the configuration before the error's text, and returns its status. */
enum status track_set_locate(const struct track_set *set, const struct stream_spec *spec,
                             struct error *error);
