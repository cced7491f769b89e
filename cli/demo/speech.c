/* dasfctl demo speech: has daemons enhance a made-up talker, and scores what they write against the
 * clean talker, which they never see. */
#include "base/bounds.h"
#include "base/text.h"
#include "config/load.h"
#include "demo/demos.h"
#include "demo/speech_files.h"
#include "print/json.h"
#include "print/show.h"
#include "print/table.h"
#include "running/local_run.h"

#define SEED 1
/* The first half is left out of the scores, as the clocks and the filter are still being found. */
#define FIRST_SCORED (SCENE_SECONDS * SOUND_RATE / 2)

struct scored_run {
    struct network_status status;
    double si_sdr; /* dB */
};

struct speech_demo {
    struct arena arena;
    struct path folder;
    struct scene scene;
    double microphone_si_sdr;
    struct scored_run alone, network;
};

static enum status run_and_score(struct context *context, struct speech_demo *demo,
                                 const struct speech_run *run, struct scored_run *scored,
                                 struct error *error)
{
    struct path config = speech_file(&demo->folder, run->config);
    config_free(&context->config);
    TRY(config_load(&context->config, config.text, error));
    TRY(local_run(context, &scored->status, error));
    TRY(network_status_outcome(&scored->status, error));
    if (scored->status.state != RUN_FINISHED || context->signal != 0)
        return failure(error, "interrupted");
    network_status_hide_filter(&scored->status); /* it has thousands of numbers for each node */
    struct sound output = sound_silence(&demo->arena, demo->scene.clean.count);
    TRY(sound_read(speech_file(&demo->folder, run->output).text, output, error));
    scored->si_sdr = sound_si_sdr(output, demo->scene.clean, FIRST_SCORED);
    return STATUS_OK;
}

static void print_json(const struct speech_demo *demo)
{
    json_t *result = json_network_status(&demo->network.status);
    double microphone = demo->microphone_si_sdr;
    struct path folder = demo->folder;
    text_make_printable(folder.text); /* JSON holds only UTF-8 */
    json_object_set_new(result, "folder", json_string(folder.text));
    json_object_set_new(result, "microphone_si_sdr", json_number_or_null(microphone));
    json_object_set_new(result, "gain", json_number_or_null(demo->network.si_sdr - microphone));
    json_object_set_new(result, "gain_alone", json_number_or_null(demo->alone.si_sdr - microphone));
    for (size_t k = 0; k < SCENE_DEVICES; k++) {
        json_t *node = json_array_get(json_object_get(result, "nodes"), k);
        json_object_set_new(node, "true_clock_ppm", json_real(scene_devices[k].ppm));
        json_object_set_new(node, "true_clock_offset", json_real(0 - scene_devices[k].start));
    }
    json_print(result);
}

static void print_clocks(const struct network_status *network)
{
    static const char *const titles[] = {"device", "clock, ppm", "found", "offset, ms", "found"};
    struct table table = {.alignment = "lrrrr"};
    for (size_t i = 0; i < COUNT_OF(titles); i++)
        table_cell(&table, "%s", titles[i]);
    for (size_t k = 1; k < SCENE_DEVICES; k++) {
        const struct report *node = &network->nodes[k];
        table_cell(&table, "%s", scene_devices[k].name);
        table_cell(&table, "%+.1f", scene_devices[k].ppm);
        table_cell(&table, node->has_clock ? "%+.1f" : "-", node->clock_ppm);
        table_cell(&table, "%+.0f", -1000 * scene_devices[k].start);
        table_cell(&table, node->has_clock ? "%+.0f" : "-", 1000 * node->clock_offset);
    }
    printf("Each clock against that of %s. An offset that is found includes the sound's travel.\n",
           scene_devices[0].name);
    table_print(&table, stdout);
}

static void add_score(struct table *table, const struct speech_demo *demo, const char *what,
                      double si_sdr, const char *file)
{
    table_cell(table, "%s", what);
    table_cell(table, "%.1f dB", si_sdr - demo->microphone_si_sdr);
    table_cell(table, "%s", speech_file(&demo->folder, file).text);
}

static void print_scores(const struct speech_demo *demo)
{
    struct table table = {.alignment = "lrl"};
    printf("\nThe gain in SI-SDR, measured against the clean talker over the last %zu s:\n",
           SCENE_SECONDS - FIRST_SCORED / SOUND_RATE);
    add_score(&table, demo, "one microphone", demo->microphone_si_sdr, MICROPHONE_FILE);
    add_score(&table, demo, "one device alone", demo->alone.si_sdr, speech_run_alone.output);
    add_score(&table, demo, "the network", demo->network.si_sdr, speech_run_network.output);
    table_cell(&table, "the clean talker");
    table_cell(&table, "%s", "");
    table_cell(&table, "%s", speech_file(&demo->folder, CLEAN_FILE).text);
    table_print(&table, stdout);
}

static void print_text(const struct speech_demo *demo)
{
    const struct network_status *network = &demo->network.status;
    struct path config = speech_file(&demo->folder, speech_run_network.config);
    double sent = 0, raw = 0;
    for (size_t k = 0; k < network->node_count; k++) {
        sent += (double)network->nodes[k].bytes_sent;
        raw += (double)network->nodes[k].bytes_raw;
    }
    print_clocks(network);
    print_scores(demo);
    printf("\nThe network sent %s, beside %s raw (%s).\n", phrase_bytes(sent).text,
           phrase_bytes(raw).text, phrase_share(sent, raw).text);
    printf("Listen to the files, or edit %s, then:\n  dasfctl local -c %s --overwrite\n",
           config.text, config.text);
}

static enum status run_demo(struct context *context, struct speech_demo *demo, struct error *error)
{
    if (context->options.trace_path) /* the run would refuse it too, but after the files are made */
        return bad_input(
            error,
            "the speech demo has no trace, as its filter has thousands of weights; remove --trace");
    TRY(speech_files_make_folder(context->options.keep_folder, &demo->folder, error));
    if (!context->options.json)
        printf("%zu devices of %zu microphones record %zu s of a made-up talker among three "
               "noises.\nEach has its own clock and its own daemon. None is told when the talker "
               "speaks.\n\n",
               SCENE_DEVICES, SCENE_MICROPHONES, SCENE_SECONDS);
    fflush(stdout);
    demo->scene = scene_make(&demo->arena, SEED);
    demo->microphone_si_sdr =
        sound_si_sdr(demo->scene.recordings[0][0], demo->scene.clean, FIRST_SCORED);
    TRY(speech_files_write(&demo->folder, &demo->scene, error));
    TRY(run_and_score(context, demo, &speech_run_network, &demo->network, error));
    TRY(run_and_score(context, demo, &speech_run_alone, &demo->alone, error));
    if (context->options.json)
        print_json(demo);
    else
        print_text(demo);
    context->printed = true;
    show_warnings(context, &demo->network.status);
    return STATUS_OK;
}

enum status demo_speech(struct context *context, struct error *error)
{
    struct speech_demo demo = {0};
    enum status status = run_demo(context, &demo, error);
    arena_free(&demo.alone.status.arena);
    arena_free(&demo.network.status.arena);
    arena_free(&demo.arena);
    return status;
}
