/* Keeps one node's covariances up to date while signals come and go.
 *
 * A covariance is sound only if all of its signals were in all of its frames. So a frame that lacks
 * a member is passed over, and a member that stays away is dropped, which leaves the rest sound. A
 * signal cannot be added in that way. A second set of covariances, the trial, starts afresh with
 * it, and takes over once it has enough frames. */
#pragma once

#include "problem/bands/covariances.h"

struct learner_settings {
    size_t signals, bands;
    size_t capacity;        /* the most frames that are held between two lessons */
    double memory;          /* frames in which the past fades by 1/e */
    double longest_absence; /* frames for which a member may be away */
};

struct learner {
    struct learner_settings settings;
    struct covariances current, trial; /* the trial has no members while there is none */

    struct band_frame *held; /* frames that wait for their classes */
    float complex *held_room;
    size_t held_count;
    uint64_t next_frame;                  /* the number after the latest that was held */
    uint64_t faded_until;                 /* the frame up to which the past has faded */
    uint64_t last_seen[MAX_BAND_SIGNALS]; /* the latest frame with each signal */
};

struct learner learner_create(struct arena *arena, struct learner_settings settings);
/* Copies a frame, unless one as late has been held before. */
void learner_hold(struct learner *learner, const struct band_frame *frame);
/* Adds the frames that are held. `classes` has one for each of `count` frames, from number `first`
 * on. Returns whether any frame was held. */
bool learner_learn(struct learner *learner, uint64_t first, const uint8_t *classes, size_t count);
/* Drops signals whose past no longer tells anything about them. */
void learner_forget(struct learner *learner, signal_set signals);

/* Whether the trial is as good as the current covariances, or good enough. */
bool learner_trial_is_ripe(const struct learner *learner);
void learner_adopt_trial(struct learner *learner);
