/* For a track whose `path` is a list: checks before the run that every later file fits the first.
 */
#pragma once

#include "stream/input/channels.h"
#include "stream/input/track_set.h"

/* Reads the header of each later file, and enters the file in the track, whose own columns must
 * have been selected. `chosen` has the first file's channels for each of the track's streams, by
 * role. Fails, with what differs, if a file has other channels or another rate. */
enum status file_list_examine(struct arena *arena, const struct track_set *tracks,
                              struct track *track, const struct selection chosen[ROLE_COUNT],
                              struct error *error);

/* Fails if two of the node's lists have changed files at different samples, as far as both have
 * been read. That would put their streams out of step. */
enum status file_list_check_joints(const struct track_set *tracks, struct error *error);
