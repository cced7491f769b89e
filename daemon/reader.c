#include "reader.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#define SLOTS 3

struct reader {
    struct intake *intake; /* only the thread touches it */
    uv_async_t *news;
    pthread_t thread;
    int wake_fd;
    struct batch slots[SLOTS];

    pthread_mutex_t lock; /* guards what follows */
    bool stopping;
    const struct input_shape *shape;
    uint64_t produced, wanted; /* batches from `wanted` up to `produced` are the ring's */
    struct error failure;
    struct intake_progress progress;
    uint64_t last_bytes_at; /* nanoseconds */
};

/* Returns whether there is news. */
static bool work(struct reader *reader, bool has_shape, struct batch *free_slot)
{
    const struct input_shape *shape = NULL;
    struct error failure = {0};
    bool complete = false;
    if (!has_shape)
        failure.status = intake_shape(reader->intake, &shape, &failure);
    else if (free_slot && !intake_ended(reader->intake))
        complete = intake_fill(reader->intake, free_slot);

    struct intake_progress progress = intake_progress(reader->intake);
    pthread_mutex_lock(&reader->lock);
    if (progress.starved != reader->progress.starved ||
        progress.starved_bytes != reader->progress.starved_bytes)
        reader->last_bytes_at = uv_hrtime();
    reader->progress = progress;
    reader->produced += complete;
    reader->failure = failure;
    if (shape)
        reader->shape = shape;
    pthread_mutex_unlock(&reader->lock);
    return shape || complete || failure.status != STATUS_OK;
}

static void *run(void *argument)
{
    struct reader *reader = argument;
    for (;;) {
        eventfd_read(reader->wake_fd, &(eventfd_t){0});
        pthread_mutex_lock(&reader->lock);
        bool done = reader->stopping || reader->failure.status != STATUS_OK;
        bool has_shape = reader->shape != NULL,
             has_slot = reader->produced < reader->wanted + SLOTS;
        struct batch *slot = &reader->slots[reader->produced % SLOTS];
        pthread_mutex_unlock(&reader->lock);
        if (done)
            return NULL;
        if (work(reader, has_shape, has_slot ? slot : NULL))
            uv_async_send(reader->news);
        else
            intake_wait(reader->intake, reader->wake_fd);
    }
}

static void destroy(struct reader *reader)
{
    intake_close(reader->intake);
    for (size_t i = 0; i < SLOTS; i++)
        free(reader->slots[i].storage);
    close(reader->wake_fd);
    pthread_mutex_destroy(&reader->lock);
    free(reader);
}

enum status reader_start(struct intake *intake, uv_async_t *news, struct reader **reader,
                         struct error *error)
{
    struct reader *made = allocate(1, sizeof *made);
    made->intake = intake;
    made->news = news;
    made->last_bytes_at = uv_hrtime();
    pthread_mutex_init(&made->lock, NULL);
    made->wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    int cause = made->wake_fd < 0 ? errno : pthread_create(&made->thread, NULL, run, made);
    if (cause != 0) {
        destroy(made);
        return failure(error, "cannot start reading: %s", strerror(cause));
    }
    *reader = made;
    return STATUS_OK;
}

bool reader_stop(struct reader *reader)
{
    pthread_mutex_lock(&reader->lock);
    reader->stopping = true;
    pthread_mutex_unlock(&reader->lock);
    eventfd_write(reader->wake_fd, 1);
    pthread_join(reader->thread, NULL);
    bool took_stdin = intake_progress(reader->intake).took_stdin;
    destroy(reader);
    return took_stdin;
}

const struct input_shape *reader_shape(struct reader *reader)
{
    pthread_mutex_lock(&reader->lock);
    const struct input_shape *shape = reader->shape;
    pthread_mutex_unlock(&reader->lock);
    return shape;
}

const struct batch *reader_batch(struct reader *reader, uint64_t index)
{
    pthread_mutex_lock(&reader->lock);
    bool frees_slots = index > reader->wanted;
    if (frees_slots)
        reader->wanted = index;
    bool ready = index == reader->wanted && index < reader->produced;
    pthread_mutex_unlock(&reader->lock);
    if (frees_slots)
        eventfd_write(reader->wake_fd, 1);
    return ready ? &reader->slots[index % SLOTS] : NULL;
}

struct reader_state reader_state(struct reader *reader)
{
    pthread_mutex_lock(&reader->lock);
    struct reader_state state = {.failure = reader->failure,
                                 .progress = reader->progress,
                                 .behind = reader->produced <= reader->wanted,
                                 .quiet_seconds =
                                     (double)(uv_hrtime() - reader->last_bytes_at) * 1e-9};
    pthread_mutex_unlock(&reader->lock);
    return state;
}
