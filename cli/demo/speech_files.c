#include "demo/speech_files.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "base/bounds.h"
#include "base/files.h"
#include "base/text.h"
#include "init/new_file.h"
#include "init/speech_config.h"

#define USUAL_FOLDER "dasf-speech"
#define DEVICES_FOLDER "devices"
#define LONGEST_NAME 64 /* bytes that a path within the folder may add to the folder's */

const struct speech_run speech_run_alone = {"alone.yaml", "alone.wav", 1},
                        speech_run_network = {"network.yaml", "enhanced.wav", SCENE_DEVICES};

struct path speech_file(const struct path *folder, const char *name)
{
    struct path path;
    snprintf(path.text, sizeof path.text, "%.*s/%.*s", PATH_MAX - LONGEST_NAME - 2, folder->text,
             LONGEST_NAME, name);
    return path;
}

static enum status refuse_used(const struct path *folder, struct error *error)
{
    const char *names[] = {speech_run_network.config,
                           speech_run_network.output,
                           speech_run_alone.config,
                           speech_run_alone.output,
                           MICROPHONE_FILE,
                           CLEAN_FILE,
                           DEVICES_FOLDER};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct path path = speech_file(folder, names[i]);
        if (lstat(path.text, &(struct stat){0}) == 0)
            return bad_input(error, "%s already exists; give --keep a new folder", path.text);
    }
    return STATUS_OK;
}

/* Takes the first free one of dasf-speech, dasf-speech-2 and so on. Returns 0, or an errno. */
static int make_usual_folder(struct path *folder)
{
    text_copy(folder->text, sizeof folder->text, USUAL_FOLDER);
    for (size_t number = 2; mkdir(folder->text, 0777) != 0; number++) {
        if (errno != EEXIST)
            return errno;
        snprintf(folder->text, sizeof folder->text, USUAL_FOLDER "-%zu", number);
    }
    return 0;
}

enum status speech_files_make_folder(const char *wanted, struct path *folder, struct error *error)
{
    text_copy(folder->text, sizeof folder->text, wanted ? wanted : "");
    int cause = !wanted                                        ? make_usual_folder(folder)
                : strlen(wanted) > PATH_MAX - LONGEST_NAME - 2 ? ENAMETOOLONG
                                                               : files_make_folder(wanted, 0777);
    if (cause != 0)
        return bad_input(error, "cannot make the folder %.400s: %s; name another with --keep",
                         folder->text, strerror(cause));
    return refuse_used(folder, error);
}

static enum status write_config(const struct path *folder, const struct speech_run *run,
                                const struct speech_node *nodes, struct error *error)
{
    struct buffer text = {0};
    buffer_printf(&text, "# Edit this, and run it again with: dasfctl local -c %s --overwrite\n",
                  run->config);
    speech_config_put(&text, &(struct speech_config){nodes, run->devices, SOUND_RATE,
                                                     .own_clocks = run->devices > 1,
                                                     .output = run->output});
    enum status status =
        new_file_write(speech_file(folder, run->config).text, buffer_span(&text), error);
    buffer_free(&text);
    return status;
}

enum status speech_files_write(const struct path *folder, const struct scene *scene,
                               struct error *error)
{
    char names[SCENE_DEVICES][LONGEST_NAME];
    struct speech_node nodes[SCENE_DEVICES];
    struct path devices = speech_file(folder, DEVICES_FOLDER);
    if (mkdir(devices.text, 0777) != 0)
        return bad_input(error, "cannot make the folder %s: %s; name another with --keep",
                         devices.text, strerror(errno));
    for (size_t k = 0; k < SCENE_DEVICES; k++) {
        snprintf(names[k], sizeof names[k], DEVICES_FOLDER "/%s.wav", scene_devices[k].name);
        nodes[k] = (struct speech_node){.name = scene_devices[k].name, .path = names[k]};
        TRY(sound_write(speech_file(folder, names[k]).text, scene->recordings[k], SCENE_MICROPHONES,
                        error));
    }
    TRY(sound_write(speech_file(folder, MICROPHONE_FILE).text, scene->recordings[0], 1, error));
    TRY(sound_write(speech_file(folder, CLEAN_FILE).text, &scene->clean, 1, error));
    TRY(write_config(folder, &speech_run_alone, nodes, error));
    return write_config(folder, &speech_run_network, nodes, error);
}
