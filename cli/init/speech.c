/* init --task speech: a node for each device's WAV file, or several nodes that share one file. */
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/bounds.h"
#include "base/files.h"
#include "base/text.h"
#include "init/drafting.h"
#include "init/speech_config.h"
#include "init/task.h"
#include "stream/source/byte_source.h"

#define LEAST_RATE 4000 /* Hz; a slower signal cannot hold the formants of speech */
#define SUFFIX_BYTES                                                                               \
    5 /* "-4096", which sets apart the names of nodes whose files have the same                    \
       */

struct recording {
    const char *path; /* as it was typed */
    double rate, seconds;
    size_t width;        /* all its channels */
    size_t *microphones; /* the numbers, from 0, of the channels that are not flat */
    size_t count;        /* of `microphones` */
};

static enum status read_recording(struct arena *arena, const char *path,
                                  struct recording *recording, struct error *error)
{
    if (access(path, R_OK) != 0)
        return bad_input(error, "cannot open %s: %s", path, strerror(errno));
    if (!files_begin_with(path, "RIFF") && !files_begin_with(path, "RF64"))
        return bad_input(error,
                         "%s is not a WAV file, which --task speech needs; if it is sound, convert "
                         "it with `sox IN OUT.wav` or ffmpeg, and otherwise leave --task out",
                         path);
    struct input_facts facts = {0};
    TRY(drafting_read(arena, path, &facts, error));
    double rate = facts.shape.timing.rate;
    if (rate < LEAST_RATE)
        return bad_input(error,
                         "%s has %g samples a second, and speech needs at least %d; for other "
                         "signals, leave --task out",
                         path, rate, LEAST_RATE);
    size_t width = facts.shape.channels[ROLE_INPUT];
    *recording = (struct recording){.path = path,
                                    .rate = rate,
                                    .seconds = (double)facts.samples / rate,
                                    .width = width,
                                    .microphones = arena_take(arena, width, sizeof(size_t))};
    for (size_t c = 0; c < width; c++)
        if (!profile_is_flat(&facts.profiles[ROLE_INPUT][c]))
            recording->microphones[recording->count++] = c;
    if (recording->count == 0 || facts.samples == 0)
        return bad_input(error, "%s holds no sound; leave it out, or record it again", path);
    return STATUS_OK;
}

/* Whether a recording can go with those before it. */
static enum status fit_recording(const struct recording *all, size_t index, struct error *error)
{
    const struct recording *recording = &all[index];
    if (!rates_agree(recording->rate, all[0].rate))
        return bad_input(error,
                         "%s has %g samples a second, but %s has %g; resample it with `sox IN -r "
                         "%g OUT.wav`",
                         recording->path, recording->rate, all[0].path, all[0].rate, all[0].rate);
    for (size_t i = 0; i < index; i++)
        if (byte_source_is_same(all[i].path, recording->path))
            return bad_input(error, "%s and %s are the same file; name each device's file once",
                             all[i].path, recording->path);
    return STATUS_OK;
}

static bool is_taken(const char *name, const struct speech_node *nodes, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (strcmp(nodes[i].name, name) == 0)
            return true;
    return false;
}

/* The file's name without its folder and ending, made fit to be a node's name and unlike those of
 * the nodes before it. Recorders of one make tend to give their files the same name. */
static const char *name_after(struct arena *arena, const char *path,
                              const struct speech_node *earlier, size_t count)
{
    char stem[MAX_NAME_BYTES - SUFFIX_BYTES + 1], name[MAX_NAME_BYTES + 32];
    const char *file = basename(path), *dot = strrchr(file, '.');
    text_copy(stem,
              dot && dot > file ? min_size(sizeof stem, (size_t)(dot - file) + 1) : sizeof stem,
              file);
    text_make_printable(stem);
    text_copy(name, sizeof name, stem);
    for (size_t number = 2; is_taken(name, earlier, count); number++)
        snprintf(name, sizeof name, "%s-%zu", stem, number);
    return arena_text(arena, name, strlen(name));
}

static void node_for_each(struct arena *arena, const struct recording *recordings,
                          struct speech_node *nodes, size_t count)
{
    for (size_t k = 0; k < count; k++) {
        const struct recording *recording = &recordings[k];
        nodes[k] = (struct speech_node){
            name_after(arena, recording->path, nodes, k),
            drafting_whole_path(arena, recording->path),
            recording->count < recording->width ? recording->microphones : NULL, recording->count};
    }
}

/* Shares the microphones out evenly and in order. */
static void share_out(struct arena *arena, const struct recording *recording,
                      struct speech_node *nodes, size_t count)
{
    const char *path = drafting_whole_path(arena, recording->path);
    for (size_t k = 0, next = 0; k < count; next += nodes[k++].channel_count) {
        char name[24];
        snprintf(name, sizeof name, "n%zu", k + 1);
        nodes[k] = (struct speech_node){arena_text(arena, name, strlen(name)), path,
                                        recording->microphones + next,
                                        recording->count / count + (k < recording->count % count)};
    }
}

static bool is_name_of_a_recording(const char *name, const struct task_request *request)
{
    for (size_t k = 0; k < request->count; k++)
        if (strcmp(basename(request->recordings[k]), name) == 0)
            return true;
    return false;
}

/* The output lies beside the configuration, and so may the recordings. */
static const char *output_name(struct arena *arena, const struct task_request *request)
{
    char name[48] = "enhanced.wav";
    for (size_t number = 2; is_name_of_a_recording(name, request); number++)
        snprintf(name, sizeof name, "enhanced-%zu.wav", number);
    return arena_text(arena, name, strlen(name));
}

static void put_heading(struct buffer *text, const struct recording *recordings, size_t count,
                        size_t nodes)
{
    size_t microphones = 0, flat = 0;
    double seconds = recordings[0].seconds;
    for (size_t k = 0; k < count; k++) {
        microphones += recordings[k].count;
        flat += recordings[k].width - recordings[k].count;
        seconds = recordings[k].seconds < seconds ? recordings[k].seconds : seconds;
    }
    buffer_printf(text,
                  "# %zu microphone%s on %zu node%s, for %.1f s at %g Hz. Run it with: dasfctl "
                  "local -c FILE\n",
                  microphones, plural(microphones), nodes, plural(nodes), seconds,
                  recordings[0].rate);
    if (flat > 0)
        buffer_printf(text, "# `channels` leaves out %zu silent microphone%s.\n", flat,
                      plural(flat));
}

static enum status draft(struct arena *arena, const struct task_request *request,
                         struct buffer *text, struct error *error)
{
    size_t files = request->count, count = files;
    if (files > MAX_NODES)
        return bad_input(error, "%zu recordings are too many; name at most %d", files, MAX_NODES);
    if (files > 1 && request->nodes > 0 && request->nodes != files)
        return bad_input(error,
                         "--nodes splits one file, but each of these %zu is a node of its "
                         "own; leave --nodes out",
                         files);
    struct recording *recordings = arena_take(arena, files, sizeof *recordings);
    for (size_t k = 0; k < files; k++) {
        TRY(read_recording(arena, request->recordings[k], &recordings[k], error));
        TRY(fit_recording(recordings, k, error));
    }
    size_t microphones = recordings[0].count;
    if (files == 1 && request->nodes > microphones)
        return bad_input(error,
                         "%s has %zu channel%s with sound, and each node needs one; lower --nodes",
                         recordings[0].path, microphones, plural(microphones));
    if (files == 1)
        count = request->nodes > 0 ? request->nodes : min_size(DEFAULT_NODES, microphones);
    struct speech_node *nodes = arena_take(arena, count, sizeof *nodes);
    if (files == 1)
        share_out(arena, recordings, nodes, count);
    else
        node_for_each(arena, recordings, nodes, count);
    put_heading(text, recordings, files, count);
    speech_config_put(text, &(struct speech_config){nodes, count, recordings[0].rate,
                                                    .own_clocks = files > 1,
                                                    .output = output_name(arena, request)});
    return STATUS_OK;
}

enum status task_speech(const struct task_request *request, struct buffer *text,
                        struct error *error)
{
    struct arena arena = {0};
    enum status status = draft(&arena, request, text, error);
    arena_free(&arena);
    return status;
}
