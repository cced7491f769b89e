/* The thread fills one batch at a time with no lock held, and then puts it in a ring buffer of
 * slots. The loop's thread looks batches up by their index, and releases them to be filled again.
 * The thread sleeps in the batcher's poll(), from which an eventfd wakes it. */
#include "reader.h"

#include <assert.h>
#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/bounds.h"

struct reader {
    /* Only the thread touches these four. */
    struct batcher *batcher;
    struct batch *filling; /* NULL while the queue is full */
    bool begun;            /* the batcher has been given the timing */
    uint64_t ring_told;    /* the `ring_end` that it has been given */

    double pause; /* seconds before a FIFO with a bad header is opened again; 0 for never */
    uv_async_t *news;
    pthread_t thread;
    int wake_fd; /* an eventfd that ends the thread's wait */

    pthread_mutex_t lock;            /* guards what follows */
    bool stopping;                   /* the thread is to end */
    bool ended;                      /* the input's last batch has been made */
    struct batch past_end;           /* has no rows, and stands for any batch after that one */
    const struct input_shape *shape; /* NULL until every header has arrived */
    struct timing timing;
    struct buffer notices;        /* of struct error */
    struct projection projection; /* for the cached projections of coming batches */
    struct pacing pacing;         /* its capacity is 0 until `reader_begin` */
    struct batch **slots;         /* the batches that are held, by rising index, from `head` on */
    size_t head, count;           /* an index is missing where the input has a long gap */
    struct batch **spare; /* released, so that no more are allocated than were ever held at once */
    size_t spare_count;
    size_t batch_bytes; /* of the latest batch */
    uint64_t first;     /* the oldest batch that is not released; it may be past `produced` */
    uint64_t produced;  /* the index after that of the latest batch */
    uint64_t asked;     /* the batch that the ring last asked for */
    uint64_t ring_end;  /* the index after the highest that it has asked for */
    double ring_at;     /* when it first asked for that one, by the pacing's clock */
    bool joins;         /* the run began without this node, and the batcher is yet to hear of it */
    struct error failure, refusal; /* as in struct reader_state */
    struct batcher_progress progress;
    uint64_t last_bytes_at; /* when the starved pipe last gave any, in nanoseconds */
};

/* Whether the queue would be full with `more` batches: by their number, or by their bytes. */
static bool is_full(const struct reader *reader, size_t more)
{
    size_t held = reader->count + more;
    return held >= reader->pacing.capacity ||
           (held >= FEWEST_BATCHES * reader->pacing.slicing.per_batch &&
            held * reader->batch_bytes >= MAX_BATCH_BYTES);
}

static struct batch **slot(const struct reader *reader, size_t position)
{
    return &reader->slots[(reader->head + position) % reader->pacing.capacity];
}

/* The first batch that is held from `index` on, or NULL. */
static const struct batch *held_from(const struct reader *reader, uint64_t index)
{
    size_t low = 0, high = reader->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if ((*slot(reader, middle))->index < index)
            low = middle + 1;
        else
            high = middle;
    }
    return low < reader->count ? *slot(reader, low) : NULL;
}

/* Puts the complete batch in its slot, with the lock held. One that was released before it was made
 * is filled again instead. */
static void hand_over(struct reader *reader)
{
    struct batch *batch = reader->filling;
    assert(batch && reader->pacing.capacity > 0);
    reader->ended = batcher_ended(reader->batcher);
    reader->batch_bytes = batch_bytes(batch);
    if (reader->ended)
        reader->past_end.fault = batch->fault;
    reader->produced = batch->index + 1;
    if (batch->index < reader->first)
        return;
    assert(reader->count < reader->pacing.capacity);
    *slot(reader, reader->count++) = batch;
    reader->filling = NULL;
}

/* Only the first bad header becomes a warning, since the next writers may all send the same. */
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

/* Goes on with the shape or with a batch, and publishes that. Returns false if it must wait. */
static bool advance(struct reader *reader, bool has_shape)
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
    if (progress.awaited_pipe != reader->progress.awaited_pipe ||
        progress.awaited_bytes != reader->progress.awaited_bytes)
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
    /* Waking the loop costs time, so it does not hear of batches that are merely read ahead. */
    bool is_news = reader->pacing.live || reader->produced <= reader->asked + 1 || reader->ended;
    bool has_notices = reader->notices.size > 0;
    pthread_mutex_unlock(&reader->lock);
    if (shape || (complete && is_news) || has_notices || failure.status != STATUS_OK)
        uv_async_send(reader->news);
    return shape || complete || failure.status != STATUS_OK;
}

/* Passes on what the loop's thread has learned of the run, with the lock held. */
static void brief_batcher(struct reader *reader)
{
    if (reader->pacing.capacity == 0)
        return;
    if (!reader->begun) {
        batcher_set_slicing(reader->batcher, reader->pacing.slicing);
        batcher_begin(reader->batcher, reader->timing);
    }
    reader->begun = true;
    if (reader->joins)
        batcher_join(reader->batcher);
    reader->joins = false;
    if (reader->ring_end > reader->ring_told)
        batcher_note_ring(reader->batcher, reader->ring_end - 1, reader->ring_at);
    reader->ring_told = reader->ring_end;
    batcher_pass(reader->batcher, reader->first);
}

static void *run(void *argument)
{
    struct reader *reader = argument;
    for (;;) {
        pthread_mutex_lock(&reader->lock);
        bool done = reader->stopping || reader->failure.status != STATUS_OK;
        bool has_shape = reader->shape != NULL;
        brief_batcher(reader);
        if (!reader->filling && !is_full(reader, 0))
            reader->filling = reader->spare_count > 0 ? reader->spare[--reader->spare_count]
                                                      : allocate(1, sizeof(struct batch));
        if (reader->filling)
            projection_copy(&reader->filling->projected.projection, &reader->projection);
        pthread_mutex_unlock(&reader->lock);
        if (done)
            return NULL;
        if (!advance(reader, has_shape) && batcher_wait(reader->batcher, reader->wake_fd)) {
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
    assert(pacing.capacity > 0 && !reader->slots);
    reader->timing = timing;
    reader->pacing = pacing;
    reader->slots = allocate(pacing.capacity, sizeof *reader->slots);
    reader->spare = allocate(pacing.capacity, sizeof *reader->spare);
    pthread_mutex_unlock(&reader->lock);
    eventfd_write(reader->wake_fd, 1);
}

void reader_join(struct reader *reader)
{
    pthread_mutex_lock(&reader->lock);
    reader->joins = true;
    pthread_mutex_unlock(&reader->lock);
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
    /* A node that joins holds its rows back until it hears where the ring is. */
    bool wakes = reader->pacing.now && reader->ring_end == 0;
    if (reader->pacing.now && index >= reader->ring_end) {
        reader->ring_end = index + 1;
        reader->ring_at = reader->pacing.now();
    }
    if (index >= reader->first && index < reader->produced) {
        batch = held_from(reader, index);
        batch = batch && batch->index == index ? batch : NULL;
    } else if (reader->ended && index + 1 >= reader->produced) {
        reader->past_end.index = index;
        batch = &reader->past_end;
    }
    pthread_mutex_unlock(&reader->lock);
    if (wakes)
        eventfd_write(reader->wake_fd, 1);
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
    for (; reader->count > 0 && (*slot(reader, 0))->index < index; reader->count--) {
        reader->spare[reader->spare_count++] = *slot(reader, 0);
        reader->head = (reader->head + 1) % reader->pacing.capacity;
    }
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
    /* A ring that has come to a gap must learn where that ends, in case no node can fill it. */
    const struct batch *next = held_from(reader, reader->asked);
    if (next && next->index > reader->asked)
        held.first = next->index;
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
