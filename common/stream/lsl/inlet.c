/* The thread finds an outlet, reads it until it is lost, and starts again. liblsl's own recovery is
 * off, since it needs a source_id and the same channels, and would hide the restart. Events go into
 * one buffer while the caller reads another, and the caller swaps them.
 *
 * A time stamp is on the clock of the outlet's host. liblsl's correction takes it to this host's
 * LSL clock, and `liblsl_wall_offset` from there to the wall clock. */
#include "stream/lsl/inlet.h"

#include <errno.h>
#include <math.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/bounds.h"
#include "base/incidents.h"
#include "stream/lsl/finder.h"

#define QUEUE_BYTES (32 * MIB)
#define MOST_PULLED 1024 /* samples that are queued together */
#define LONGEST_TEXT 1024

/* All in seconds. */
#define TICK 0.02           /* the longest that one call of liblsl waits */
#define SURVEYS_APART 0.25  /* while an outlet is being read */
#define NOTICES_APART 0.1   /* of a trouble that lasts */
#define ABSENT_AFTER 1.5    /* of searching in vain */
#define OPENING_LIMIT 5.0   /* for an outlet to send its description and its clock */
#define LIBLSL_BUFFER 30    /* of samples that liblsl holds if this thread is held up */
#define CORRECTION_LAG 5.0  /* over which the corrections, which jitter, are averaged */
#define CORRECTION_STEP 0.1 /* a correction that changes by more is followed at once */
#define UNIX_TIME_WITHIN 86400.0

/* An event in the queue. Its data follows, padded so that the next entry is aligned. */
struct entry {
    double time;
    uint32_t kind, size;
};

struct lsl_inlet {
    /* Only the thread touches these. */
    struct lsl_finder finder;
    struct phrase hint;   /* the first about other streams, as each new text is a new warning */
    struct buffer pulled; /* entries that are yet to be queued */

    /* Only the caller touches these. */
    struct buffer taken; /* entries from the queue */
    size_t next;         /* where the next of them begins */
    double next_notice;  /* on the LSL clock */

    pthread_t thread;
    int news_fd; /* an eventfd */
    atomic_bool stopping;

    pthread_mutex_t lock; /* guards what follows */
    struct buffer queue;
    struct lsl_inlet_state state;
    double overflowed_at; /* when samples were last dropped, on the LSL clock */
};

/* One outlet while it is being read. */
struct connection {
    struct liblsl_inlet *handle;
    struct lsl_description description;
    bool is_on_this_host;
    double correction, corrected_at; /* what is added to a time stamp, and when that was updated */
    double heard_at;                 /* when the latest sample came */
    void *values;                    /* room for one sample */
};

static size_t begin_entry(struct buffer *to, enum lsl_event_kind kind, double time)
{
    size_t start = to->size;
    buffer_append(to, &(struct entry){time, kind, 0}, sizeof(struct entry));
    return start;
}

static void end_entry(struct buffer *to, size_t start)
{
    while (to->size % sizeof(double) != 0)
        buffer_append(to, "", 1);
    ((struct entry *)(to->data + start))->size = (uint32_t)(to->size - start);
}

static void append_text(struct buffer *to, const char *text)
{
    buffer_append(to, text, strnlen(text, LONGEST_TEXT));
    buffer_append(to, "", 1);
}

/* Queues what was pulled, and wakes the caller. Samples are dropped if the queue is full. */
static void publish(struct lsl_inlet *inlet, size_t samples)
{
    pthread_mutex_lock(&inlet->lock);
    inlet->state.received += samples;
    if (samples > 0 && inlet->queue.size >= QUEUE_BYTES)
        inlet->overflowed_at = liblsl.local_clock();
    else if (inlet->pulled.size > 0)
        buffer_append(&inlet->queue, inlet->pulled.data, inlet->pulled.size);
    pthread_mutex_unlock(&inlet->lock);
    inlet->pulled.size = 0;
    eventfd_write(inlet->news_fd, 1);
}

/* `state` has all but the count of samples. */
static void report(struct lsl_inlet *inlet, struct lsl_inlet_state state)
{
    pthread_mutex_lock(&inlet->lock);
    state.received = inlet->state.received;
    state.has_looked = true;
    if (liblsl.local_clock() < inlet->overflowed_at + 1)
        error_set(
            &state.trouble, STATUS_TROUBLE,
            "LSL stream \"%s\" brings samples that the run is not taking, so some are dropped",
            inlet->finder.name);
    inlet->state = state;
    pthread_mutex_unlock(&inlet->lock);
}

static void report_absence(struct lsl_inlet *inlet, const struct lsl_survey *survey)
{
    const char *name = inlet->finder.name;
    if (inlet->hint.text[0] == '\0')
        inlet->hint = survey->hint;
    bool has_hint = inlet->hint.text[0] != '\0' && inlet->finder.uid.text[0] == '\0';
    struct lsl_inlet_state state = {.absence = "no outlet has that name",
                                    .is_ambiguous = survey->namesakes > 1};
    if (survey->namesakes > 1) {
        state.absence = "several outlets have that name";
        error_set(&state.trouble, STATUS_TROUBLE,
                  "LSL stream \"%s\" has %zu outlets, on %s; give each its own name, or close the "
                  "others",
                  name, survey->namesakes, survey->hosts.text);
    } else if (survey->namesakes == 1) {
        state.absence = "only another device has that name";
        error_set(&state.trouble, STATUS_TROUBLE,
                  "LSL stream \"%s\" has gone, and the one of that name on %s is another device; "
                  "start the first again",
                  name, survey->hosts.text);
    } else {
        error_set(&state.trouble, STATUS_TROUBLE,
                  "LSL stream \"%s\" is not on the network%s%s%s; is its outlet running?", name,
                  has_hint ? " (" : "", has_hint ? inlet->hint.text : "", has_hint ? ")" : "");
    }
    report(inlet, state);
}

/* Returns the outlet to read, or NULL if the inlet is stopping. */
static struct liblsl_info *search(struct lsl_inlet *inlet)
{
    for (double began = liblsl.local_clock(); !inlet->stopping;) {
        struct lsl_survey survey = lsl_finder_survey(&inlet->finder, false);
        if (survey.choice)
            return survey.choice;
        if (survey.namesakes > 0 || liblsl.local_clock() > began + ABSENT_AFTER)
            report_absence(inlet, &survey);
        publish(inlet, 0);
        usleep((useconds_t)(TICK * 1e6));
    }
    return NULL;
}

/* Returns liblsl's error code. Within one host the true correction is zero, which is known better
 * than it can be measured. */
static int32_t update_correction(struct connection *connection, double timeout)
{
    int32_t code = 0;
    double remote_time, uncertainty, now = liblsl.local_clock();
    double measured =
        liblsl.time_correction_ex(connection->handle, &remote_time, &uncertainty, timeout, &code);
    if (code != 0)
        return code;
    if (connection->is_on_this_host && fabs(measured) <= uncertainty)
        measured = 0;
    double change = measured - connection->correction;
    if (fabs(change) <= CORRECTION_STEP + uncertainty)
        change *= fmin((now - connection->corrected_at) / CORRECTION_LAG, 1);
    connection->correction += change;
    connection->corrected_at = now;
    return 0;
}

/* Subscribes first, so that liblsl keeps the samples that come while it measures the clock. Returns
 * the outlet's full description, or NULL. */
static struct liblsl_info *subscribe(struct lsl_inlet *inlet, struct connection *connection)
{
    int32_t code = LIBLSL_TIMEOUT;
    struct liblsl_info *full = NULL;
    double deadline = liblsl.local_clock() + OPENING_LIMIT;
    while (code == LIBLSL_TIMEOUT && !inlet->stopping && liblsl.local_clock() < deadline) {
        code = 0;
        liblsl.open_stream(connection->handle, TICK, &code);
        code = code != 0 ? code : update_correction(connection, TICK);
        full = code != 0 ? NULL : liblsl.get_fullinfo(connection->handle, TICK, &code);
        publish(inlet, 0);
    }
    if (code == LIBLSL_TIMEOUT && !inlet->stopping) {
        struct lsl_inlet_state state = {.absence = "its outlet does not answer"};
        error_set(&state.trouble, STATUS_TROUBLE,
                  "LSL stream \"%s\" is listed, but its outlet does not answer; let TCP and UDP "
                  "ports 16571 to 16604 through to its host",
                  inlet->finder.name);
        report(inlet, state);
    }
    return full;
}

/* Whether the outlet is still the one to read, now that all others have had time to answer. */
static bool is_still_chosen(struct lsl_inlet *inlet, struct liblsl_info *info)
{
    struct liblsl_info *choice = lsl_finder_survey(&inlet->finder, false).choice;
    bool same = choice && strcmp(liblsl.get_uid(choice), liblsl.get_uid(info)) == 0;
    if (choice)
        liblsl.destroy_streaminfo(choice);
    return same;
}

/* Labels are where the XDF convention has them. A missing element reads as an empty text. */
static void announce(struct lsl_inlet *inlet, const struct connection *connection,
                     struct liblsl_info *full)
{
    size_t start = begin_entry(&inlet->pulled, LSL_OPENED, liblsl_wall_clock());
    buffer_append(&inlet->pulled, &connection->description, sizeof connection->description);
    struct liblsl_xml *channel =
        liblsl.child(liblsl.child(liblsl.get_desc(full), "channels"), "channel");
    for (size_t c = 0; c < connection->description.width; c++) {
        append_text(&inlet->pulled, liblsl.child_value_n(channel, "label"));
        channel = liblsl.next_sibling_n(channel, "channel");
    }
    end_entry(&inlet->pulled, start);
}

/* Some programs stamp their samples with the wall clock, and those stamps need no correction. */
static double wall_time_of(const struct connection *connection, double stamp, double wall_offset)
{
    double now = connection->heard_at + wall_offset;
    double corrected = stamp + connection->correction + wall_offset;
    bool is_unix = fabs(stamp - now) < UNIX_TIME_WITHIN && fabs(corrected - now) > UNIX_TIME_WITHIN;
    return is_unix ? stamp : corrected;
}

/* Returns whether a sample came. liblsl may allocate texts even if none did. */
static bool pull_sample(struct connection *connection, double timeout, double wall_offset,
                        struct buffer *to, int32_t *code)
{
    size_t width = connection->description.width;
    bool has_texts = connection->description.sample_bytes == 0;
    char **texts = connection->values;
    memset(connection->values, 0, width * sizeof(double));
    double stamp =
        has_texts ? liblsl.pull_sample_str(connection->handle, texts, (int32_t)width, timeout, code)
                  : liblsl.pull_sample_d(connection->handle, connection->values, (int32_t)width,
                                         timeout, code);
    bool came = stamp != 0 && *code == 0;
    if (came) {
        connection->heard_at = liblsl.local_clock();
        size_t start = begin_entry(to, LSL_SAMPLE, wall_time_of(connection, stamp, wall_offset));
        for (size_t c = 0; c < width && has_texts; c++)
            append_text(to, texts[c] ? texts[c] : "");
        if (!has_texts)
            buffer_append(to, connection->values, width * sizeof(double));
        end_entry(to, start);
    }
    for (size_t c = 0; c < width && has_texts; c++)
        if (texts[c])
            liblsl.destroy_string(texts[c]);
    return came;
}

/* Returns false if the outlet has gone. A host that loses power closes no connection, so an outlet
 * has also gone if it neither sends nor answers a search. */
static bool look_around(struct lsl_inlet *inlet, struct connection *connection)
{
    struct lsl_survey survey = lsl_finder_survey(&inlet->finder, true);
    struct lsl_inlet_state state = {0};
    if (survey.lists_last && survey.namesakes > 1)
        error_set(&state.trouble, STATUS_TROUBLE,
                  "LSL stream \"%s\" now has %zu outlets, on %s; the first is still the one that "
                  "is read",
                  inlet->finder.name, survey.namesakes, survey.hosts.text);
    report(inlet, state);
    return survey.lists_last || liblsl.local_clock() < connection->heard_at + FINDER_MEMORY;
}

/* Returns when the outlet has gone, or the inlet is stopping. */
static void receive(struct lsl_inlet *inlet, struct connection *connection)
{
    int32_t code = 0;
    connection->values = allocate(connection->description.width, sizeof(double));
    connection->heard_at = liblsl.local_clock();
    for (double next_survey = 0; code == 0 && !inlet->stopping;) {
        if (liblsl.local_clock() >= next_survey) {
            if (!look_around(inlet, connection))
                break;
            next_survey = liblsl.local_clock() + SURVEYS_APART;
        }
        update_correction(connection, 0);
        double wall_offset = liblsl_wall_offset();
        size_t count = 0;
        while (count < MOST_PULLED && inlet->pulled.size < MIB &&
               pull_sample(connection, count == 0 ? TICK : 0, wall_offset, &inlet->pulled, &code))
            count++;
        publish(inlet, count);
    }
    free(connection->values);
}

static void read_outlet(struct lsl_inlet *inlet, struct liblsl_info *info)
{
    char host[256] = "";
    gethostname(host, sizeof host - 1);
    bool has_texts = liblsl.get_channel_format(info) == LIBLSL_STRING;
    int32_t width = liblsl.get_channel_count(info);
    if (width < 1 || width > MAX_COLUMNS) {
        report(inlet, (struct lsl_inlet_state){.absence = "it has no channels, or too many"});
        return;
    }
    struct connection connection = {
        .handle = liblsl.create_inlet(info, LIBLSL_BUFFER, 0, false),
        .description = {(size_t)width, has_texts ? 0 : (size_t)liblsl.get_channel_bytes(info),
                        liblsl.get_nominal_srate(info)},
        .is_on_this_host = strcmp(host, liblsl.get_hostname(info)) == 0,
        .corrected_at = -INFINITY};
    struct liblsl_info *full = connection.handle ? subscribe(inlet, &connection) : NULL;
    if (full && is_still_chosen(inlet, info)) {
        lsl_finder_adopt(&inlet->finder, info);
        announce(inlet, &connection, full);
        publish(inlet, 0);
        receive(inlet, &connection);
        end_entry(&inlet->pulled, begin_entry(&inlet->pulled, LSL_LOST, liblsl_wall_clock()));
        report(inlet, (struct lsl_inlet_state){.absence = "its outlet has gone"});
    }
    if (full)
        liblsl.destroy_streaminfo(full);
    if (connection.handle)
        liblsl.destroy_inlet(connection.handle);
}

static void *run(void *argument)
{
    struct lsl_inlet *inlet = argument;
    for (struct liblsl_info *info; (info = search(inlet));) {
        read_outlet(inlet, info);
        liblsl.destroy_streaminfo(info);
        publish(inlet, 0);
        lsl_finder_stop(&inlet->finder); /* or the outlet that has gone would still be listed */
    }
    lsl_finder_stop(&inlet->finder);
    return NULL;
}

static void destroy(struct lsl_inlet *inlet)
{
    if (inlet->news_fd >= 0)
        close(inlet->news_fd);
    buffer_free(&inlet->pulled);
    buffer_free(&inlet->taken);
    buffer_free(&inlet->queue);
    pthread_mutex_destroy(&inlet->lock);
    free(inlet);
}

const char *lsl_title(struct arena *arena, const char *name)
{
    size_t size = strlen(name) + sizeof "LSL stream \"\"";
    char *title = arena_take(arena, size, 1);
    snprintf(title, size, "LSL stream \"%s\"", name);
    return title;
}

enum status lsl_inlet_start(const char *name, struct lsl_inlet **inlet, struct error *error)
{
    TRY(liblsl_load(error));
    struct lsl_inlet *made = allocate(1, sizeof *made);
    made->finder.name = name;
    made->overflowed_at = -INFINITY;
    pthread_mutex_init(&made->lock, NULL);
    made->news_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    int cause = made->news_fd < 0 ? errno : pthread_create(&made->thread, NULL, run, made);
    if (cause != 0) {
        destroy(made);
        return failure(error, "cannot start reading LSL stream \"%s\": %s", name, strerror(cause));
    }
    *inlet = made;
    return STATUS_OK;
}

void lsl_inlet_stop(struct lsl_inlet *inlet)
{
    inlet->stopping = true;
    pthread_join(inlet->thread, NULL);
    destroy(inlet);
}

int lsl_inlet_descriptor(const struct lsl_inlet *inlet)
{
    return inlet->news_fd;
}

bool lsl_inlet_poll(struct lsl_inlet *inlet, struct lsl_inlet_state *state)
{
    eventfd_read(inlet->news_fd, &(eventfd_t){0});
    pthread_mutex_lock(&inlet->lock);
    *state = inlet->state;
    pthread_mutex_unlock(&inlet->lock);
    double now = liblsl.local_clock();
    if (now < inlet->next_notice)
        return false;
    inlet->next_notice = now + NOTICES_APART;
    return true;
}

bool lsl_inlet_next(struct lsl_inlet *inlet, struct lsl_event *event)
{
    if (inlet->next == inlet->taken.size) {
        struct buffer spare = inlet->taken;
        spare.size = inlet->next = 0;
        pthread_mutex_lock(&inlet->lock);
        inlet->taken = inlet->queue;
        inlet->queue = spare;
        pthread_mutex_unlock(&inlet->lock);
    }
    if (inlet->taken.size == 0)
        return false;
    const struct entry *entry = (const struct entry *)(inlet->taken.data + inlet->next);
    *event = (struct lsl_event){entry->kind, entry->time, entry + 1};
    inlet->next += entry->size;
    return true;
}
