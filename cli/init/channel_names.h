/* Tells from a channel's name what it holds. */
#pragma once

#include <stdbool.h>

enum channel_kind {
    CHANNEL_UNKNOWN, /* taken for a signal */
    CHANNEL_EEG,
    CHANNEL_COUNTER,
    CHANNEL_CLOCK,
    CHANNEL_EVENTS,
    CHANNEL_EYE,
    CHANNEL_BODY, /* the heart or a muscle */
    CHANNEL_MOTION,
    CHANNEL_AUXILIARY,
    CHANNEL_DEVICE, /* the state of the device, or what it derives from its signals */
    CHANNEL_KINDS
};

enum channel_kind channel_kind_of(const char *name);
/* Such as "a motion sensor". */
const char *channel_kind_phrase(enum channel_kind kind);

/* Whether the name has one of these words, whatever the case. Words end at anything but a letter,
 * and where a capital follows a small letter. `words` has a space between its words, and in one of
 * them a '*' at either end stands for any letters. */
bool channel_name_has(const char *name, const char *words);
