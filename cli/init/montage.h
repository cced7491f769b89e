/* Arranges the recordings that `init` was given. Those with the same channels are one device's, and
 * are read one after another. Those with other channels are of other devices, and run side by side.
 */
#pragma once

#include "init/recording.h"
#include "init/task.h"

struct device {
    const struct recording **files; /* in the order given; picks are those of the first */
    size_t file_count;
    size_t *picks;    /* of the channels that hold a signal in every file */
    size_t count;     /* of picks */
    size_t skip;      /* rows to drop at the start of each file */
    uint64_t samples; /* in all files, with those */
};

struct montage {
    struct device *devices;
    size_t count;     /* of devices */
    uint64_t samples; /* of the shortest device */
    double rate;      /* in Hz; 0 if nothing gives it */
    bool is_timed;    /* the devices are to be aligned on their time columns */
    bool is_sound;
};

/* Reads the recordings. The montage is in the arena, and `notes` gets lines of comment. */
enum status montage_read(struct arena *arena, const struct task_request *request,
                         struct montage *montage, struct buffer *notes, struct error *error);

/* The channels of all devices that hold a signal. */
size_t montage_channels(const struct montage *montage);
/* The pick in one of a device's files of the channel that has `pick` in its first; or SIZE_MAX. */
size_t device_pick_in(const struct device *device, size_t file, size_t pick);
/* Takes a channel out of the device's signals, if it is one. */
void device_drop(struct device *device, size_t pick);

/* One channel of one device. */
struct channel_place {
    struct device *device; /* NULL if there is no such channel */
    size_t pick;
};

/* The first readable channel with this name or number. */
struct channel_place montage_find(const struct montage *montage, const char *name);
/* Likewise for the value of --channel, for which it fails with a suggestion. */
enum status montage_find_typed(const struct montage *montage, const char *name,
                               struct channel_place *place, struct error *error);
/* The first of these electrodes that is a signal, also under a name such as "EEG Fp1-Ref". The list
 * ends in NULL. */
struct channel_place montage_find_electrode(const struct montage *montage,
                                            const char *const *electrodes);
