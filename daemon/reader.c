#include "reader.h"

#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/bounds.h"

struct reader {
    struct batcher *batcher; /* only the thread touches these three */
    struct batch *filling;
    bool begun;
    double pause;
    uv_async_t *news;
    pthread_t thread;
    int wake_fd;
    struct batch beyond; /* stands for any batch past the last */

    pthread_mutex_t lock; /* guards what follows */
    bool stopping, ended;
    const struct input_shape *shape;
    struct timing timing;
    struct buffer notices; /* of struct error */
    struct projection projection;
    struct pacing pacing; /* its capacity is 0 until it may begin */
    struct batch **slots; /* batch i is at i % capacity, from `first` up to `produced` */
    struct batch **spare; /* so that only as many are allocated as were ever held at once */
    size_t spare_count, batch_bytes;
    uint64_t first, produced, asked;
    struct error failure, refusal;
    struct batcher_progress progress;
    uint64_t last_bytes_at; /* nanoseconds */
};

/* Whether it would be with `more` batches. */
static bool is_full(const struct reader *reader, size_t more)
{
    uint64_t held =
        (reader->produced > reader->first ? reader->produced - reader->first : 0) + more;
    return held >= reader->pacing.capacity ||
           (held >= FEWEST_BATCHES && held * reader->batch_bytes >= MAX_BATCH_BYTES);
}

static void hand_over(struct reader *reader)
{
    struct batch *batch = reader->filling;
    reader->ended = batcher_ended(reader->batcher);
    reader->batch_bytes = batch_bytes(batch);
    if (reader->ended)
        reader->beyond.fault = batch->fault;
    reader->produced = batch->index + 1;
    if (batch->index < reader->first)
        return;
    reader->slots[batch->index % reader->pacing.capacity] = batch;
    reader->filling = NULL;
}

static void await_next_writer(struct reader *reader, const struct error *fault)
{
    pthread_mutex_lock(&reader->lock);
    if (reader->refusal.status == STATUS_OK)
        buffer_append(&reader->notices, fault, sizeof *fault);
    reader->refusal = *fault;
    pthread_mutex_unlock(&reader->lock);
    uv_async_send(reader->news);
    batcher_reopen(reader->batcher, reader->pause, reader->wake_fd);
}

/* Returns whether it got anywhere. */
static bool work(struct reader *reader, bool has_shape)
{
    const struct input_shape *shape = NULL;
    struct error failure = {0};
    bool complete = false;
    if (!has_shape)
        failure.status = batcher_shape(reader->batcher, &shape, &failure);
    else if (reader->filling && !batcher_ended(reader->batcher))
        complete = batcher_fill(reader->batcher, reader->filling);
    if (failure.status != STATUS_OK && reader->pause > 0 && batcher_may_reopen(reader->batcher)) {
        await_next_writer(reader, &failure);
        return true;
    }

    struct batcher_progress progress = batcher_progress(reader->batcher);
    pthread_mutex_lock(&reader->lock);
    if (progress.starved != reader->progress.starved ||
        progress.starved_bytes != reader->progress.starved_bytes)
        reader->last_bytes_at = uv_hrtime();
    for (struct error notice; batcher_take_notice(reader->batcher, &notice);)
        buffer_append(&reader->notices, &notice, sizeof notice);
    reader->progress = progress;
    if (complete)
        hand_over(reader);
    reader->failure = failure;
    if (shape) {
        reader->shape = shape;
        reader->refusal.status = STATUS_OK;
    }
    bool matters = reader->pacing.live || reader->produced <= reader->asked + 1 ||
                   reader->notices.size > 0 || reader->ended;
    pthread_mutex_unlock(&reader->lock);
    if (shape || (complete && matters) || failure.status != STATUS_OK)
        uv_async_send(reader->news);
    return shape || complete || failure.status != STATUS_OK;
}

static void *run(void *argument)
{
    struct reader *reader = argument;
    for (;;) {
        pthread_mutex_lock(&reader->lock);
        bool done = reader->stopping || reader->failure.status != STATUS_OK;
        bool has_shape = reader->shape != NULL;
        if (reader->pacing.capacity > 0 && !reader->begun)
            batcher_begin(reader->batcher, reader->timing);
        reader->begun = reader->pacing.capacity > 0;
        batcher_pass(reader->batcher, reader->first);
        if (!reader->filling && !is_full(reader, 0))
            reader->filling = reader->spare_count > 0 ? reader->spare[--reader->spare_count]
                                                      : allocate(1, sizeof(struct batch));
        if (reader->filling)
            projection_copy(&reader->filling->projected.projection, &reader->projection);
        pthread_mutex_unlock(&reader->lock);
        if (done)
            return NULL;
        if (!work(reader, has_shape) && batcher_wait(reader->batcher, reader->wake_fd)) {
            eventfd_read(reader->wake_fd, &(eventfd_t){0});
            sched_yield(); /* the ring's answers are urgent, and reading can run beside the solve */
        }
    }
}

static void free_batch(struct batch *batch)
{
    if (batch)
        batch_free(batch);
    free(batch);
}

static void destroy(struct reader *reader)
{
    batcher_close(reader->batcher);
    reader_release(reader, reader->produced);
    while (reader->spare_count > 0)
        free_batch(reader->spare[--reader->spare_count]);
    free_batch(reader->filling);
    buffer_free(&reader->notices);
    buffer_free(&reader->projection.room);
    free(reader->slots);
    free(reader->spare);
    close(reader->wake_fd);
    pthread_mutex_destroy(&reader->lock);
    free(reader);
}

enum status reader_start(struct batcher *batcher, double pause, uv_async_t *news,
                         struct reader **reader, struct error *error)
{
    struct reader *made = allocate(1, sizeof *made);
    made->batcher = batcher;
    made->pause = pause;
    made->news = news;
    made->progress = batcher_progress(batcher);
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

void reader_begin(struct reader *reader, struct timing timing, struct pacing pacing)
{
    pthread_mutex_lock(&reader->lock);
    reader->timing = timing;
    reader->pacing = pacing;
    reader->slots = allocate(pacing.capacity, sizeof *reader->slots);
    reader->spare = allocate(pacing.capacity, sizeof *reader->spare);
    pthread_mutex_unlock(&reader->lock);
    eventfd_write(reader->wake_fd, 1);
}

bool reader_take_notice(struct reader *reader, struct error *notice)
{
    pthread_mutex_lock(&reader->lock);
    bool any = reader->notices.size > 0;
    if (any) {
        memcpy(notice, reader->notices.data, sizeof *notice);
        buffer_drop_front(&reader->notices, sizeof *notice);
    }
    pthread_mutex_unlock(&reader->lock);
    return any;
}

bool reader_stop(struct reader *reader)
{
    pthread_mutex_lock(&reader->lock);
    reader->stopping = true;
    pthread_mutex_unlock(&reader->lock);
    eventfd_write(reader->wake_fd, 1);
    pthread_join(reader->thread, NULL);
    bool took_stdin = batcher_progress(reader->batcher).took_stdin;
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
    const struct batch *batch = NULL;
    pthread_mutex_lock(&reader->lock);
    reader->asked = index;
    if (index >= reader->first && index < reader->produced) {
        batch = reader->slots[index % reader->pacing.capacity];
    } else if (reader->ended && index + 1 >= reader->produced) {
        reader->beyond.index = index;
        batch = &reader->beyond;
    }
    pthread_mutex_unlock(&reader->lock);
    return batch;
}

void reader_set_projection(struct reader *reader, const struct projection *projection)
{
    pthread_mutex_lock(&reader->lock);
    projection_copy(&reader->projection, projection);
    pthread_mutex_unlock(&reader->lock);
}

void reader_release(struct reader *reader, uint64_t index)
{
    pthread_mutex_lock(&reader->lock);
    bool was_full = is_full(reader, reader->pacing.slack);
    for (; reader->first < index && reader->first < reader->produced; reader->first++)
        reader->spare[reader->spare_count++] =
            reader->slots[reader->first % reader->pacing.capacity];
    reader->first = index > reader->first ? index : reader->first;
    bool wakes = was_full && !is_full(reader, reader->pacing.slack);
    pthread_mutex_unlock(&reader->lock);
    if (wakes)
        eventfd_write(reader->wake_fd, 1);
}

struct held reader_held(struct reader *reader, bool *full)
{
    pthread_mutex_lock(&reader->lock);
    struct held held = {reader->first, reader->produced};
    *full = reader->pacing.capacity > 0 && is_full(reader, 0) && !reader->ended;
    pthread_mutex_unlock(&reader->lock);
    return held;
}

struct reader_state reader_state(struct reader *reader)
{
    pthread_mutex_lock(&reader->lock);
    struct reader_state state = {.failure = reader->failure,
                                 .refusal = reader->refusal,
                                 .progress = reader->progress,
                                 .behind = reader->produced <= reader->asked,
                                 .quiet_seconds =
                                     (double)(uv_hrtime() - reader->last_bytes_at) * 1e-9};
    pthread_mutex_unlock(&reader->lock);
    return state;
}
