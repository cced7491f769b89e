/* The folder that the speech demo leaves behind. */
#pragma once

#include <limits.h>

#include "demo/scene.h"

#define MICROPHONE_FILE "microphone.wav"
#define CLEAN_FILE "clean.wav"

/* The demo makes two runs: of the first device alone, and of them all. */
struct speech_run {
    const char *config, *output; /* names of files */
    size_t devices;
};

extern const struct speech_run speech_run_alone, speech_run_network;

struct path {
    char text[PATH_MAX];
};

struct path speech_file(const struct path *folder, const char *name);
/* Makes the folder `wanted`, which may exist if it has none of the demo's files. If that is NULL,
 * makes a new one in the working folder. */
enum status speech_files_make_folder(const char *wanted, struct path *folder, struct error *error);
/* Writes all but the runs' outputs. Replaces no file. */
enum status speech_files_write(const struct path *folder, const struct scene *scene,
                               struct error *error);
