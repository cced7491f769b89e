/* There are two buffers. The loop's thread appends to one, while the writer's thread writes the
 * other out with no lock held, and then swaps them. */
#include "writer.h"

#include <errno.h>
#include <inttypes.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/bounds.h"
#include "base/log.h"
#include "ring/core/schedule.h"

/* Only a live run gets this far ahead of its reader. The queue may always hold a few batches. */
#define QUEUE_BYTES (4 * MIB)

/* One batch in the queue. It is followed by its rows as doubles. */
struct entry {
    uint64_t first_sample, rows;
    struct encoder encoder;
} __attribute__((aligned(sizeof(double))));

/* What the loop asks of the thread, besides rows. */
struct wishes {
    bool stops;             /* end once the queue is empty */
    bool reopens;           /* see `writer_reopen` */
    bool carries_on;        /* an existing file may be this run's own */
    uint64_t rows_repeated; /* by which such a file may reach past the first row */
};

/* What came of writing the entries that were taken from the queue together. */
struct turn_result {
    struct error notice, error;
    uint64_t dropped_rows;
};

struct writer {
    /* Only the thread touches these three. */
    struct sink sink;
    double patience;       /* see `writer_setup`; 0 once it is used up */
    struct buffer writing; /* the entries that it took from the queue */

    uv_async_t *news;
    pthread_t thread;
    int wake_fd; /* an eventfd, signalled when there is an entry or a wish */

    pthread_mutex_t lock; /* guards what follows */
    struct buffer queue;  /* of entries */
    size_t queued;        /* batches in the queue */
    struct wishes wishes;
    struct writer_state state;    /* but for `stuck_seconds` */
    bool busy;                    /* the thread is opening or writing the output */
    uint64_t busy_since;          /* nanoseconds */
    struct error notice, failure; /* until they are taken */
    struct error trouble;         /* why rows were last dropped */
    bool trouble_lasts;           /* the latest rows could not be written */
    bool trouble_is_new;          /* rows were dropped since `writer_take_trouble` */
};

static size_t entry_bytes(const struct entry *entry)
{
    return sizeof *entry + (size_t)entry->rows * entry->encoder.width * sizeof(double);
}

/* Leaves the sink open on what is at its path, if that is asked for or needed. */
static enum status prepare(struct writer *writer, struct wishes wishes, struct error *notice,
                           struct error *error)
{
    struct sink *sink = &writer->sink;
    const struct entry *first = (const struct entry *)writer->writing.data;
    if ((wishes.reopens && sink->type->has_moved && sink->type->has_moved(sink)) ||
        ((wishes.reopens || sink->live) && sink->type->is_stale && sink->type->is_stale(sink)))
        TRY(sink->type->close(sink, error));
    if (sink->type->reopen && !sink->was_opened && wishes.carries_on && writer->writing.size > 0)
        sink->type->reopen(sink, &first->encoder,
                           first->first_sample + first->rows + wishes.rows_repeated);
    if (sink->is_open)
        return STATUS_OK;
    bool had_file = sink->started && sink->regular;
    double patience = writer->patience;
    writer->patience = writer->sink.live ? 0 : patience;
    TRY(sink->type->open(sink, patience, notice, error));
    if (!had_file || sink->started || !sink->regular)
        return STATUS_OK;
    log_line(LOG_LEVEL_INFO, "the output %s is a new file from sample %" PRIu64, sink->path,
             sink->written.next_sample);
    /* Its header is written at once, for the next rows may be long in coming. */
    struct encoder encoder = writer->writing.size > 0 ? first->encoder : sink->encoder;
    return sink->type->write(sink, &encoder, sink->written.next_sample, (struct matrix){0}, error);
}

/* After a fault the other entries are not tried: the next ones that come will be. */
static void write_entries(struct writer *writer, struct wishes wishes, struct turn_result *result)
{
    struct sink *sink = &writer->sink;
    struct error *error = &result->error;
    error->status = prepare(writer, wishes, &result->notice, error);
    for (size_t at = 0; at < writer->writing.size;) {
        struct entry *entry = (struct entry *)(writer->writing.data + at);
        struct matrix rows =
            matrix_over((double *)(entry + 1), (size_t)entry->rows, entry->encoder.width);
        if (error->status == STATUS_OK)
            error->status =
                sink->type->write(sink, &entry->encoder, entry->first_sample, rows, error);
        uint64_t end = entry->first_sample + entry->rows, next = sink->written.next_sample;
        if (end > next)
            result->dropped_rows += next > entry->first_sample ? end - next : entry->rows;
        at += entry_bytes(entry);
    }
}

/* These three are called with the lock held. */
static void count_dropped(struct writer *writer, uint64_t rows)
{
    writer->state.dropped_rows += rows;
    writer->trouble_is_new |= rows > 0;
}

static void record(struct writer *writer, const struct turn_result *result, size_t batches)
{
    struct sink *sink = &writer->sink;
    bool failed = result->error.status != STATUS_OK;
    writer->state.opened = sink->was_opened;
    writer->state.clips = sink->clips;
    if (result->notice.text[0] != '\0')
        writer->notice = result->notice;
    if (failed && !writer->sink.live) {
        writer->failure = result->error;
        return;
    }
    writer->state.unwritten -= batches;
    if (failed)
        writer->trouble = result->error;
    else if (sink->unread_rows > 0)
        error_set(&writer->trouble, STATUS_FAILED, "the reader of the output %s has gone away",
                  sink->path);
    writer->trouble_lasts = failed;
    writer->trouble_is_new |= failed;
    count_dropped(writer, result->dropped_rows + sink->unread_rows);
    sink->unread_rows = 0;
}

/* Writes all that is queued, and lets go of the lock meanwhile. Returns whether to go on. */
static bool take_turn(struct writer *writer, struct wishes wishes)
{
    struct buffer spare = writer->writing;
    writer->writing = writer->queue;
    writer->queue = spare;
    writer->queue.size = 0;
    size_t taken = writer->queued;
    writer->queued = 0;
    writer->busy = true;
    writer->busy_since = uv_hrtime();
    pthread_mutex_unlock(&writer->lock);

    struct turn_result result = {0};
    write_entries(writer, wishes, &result);

    pthread_mutex_lock(&writer->lock);
    writer->busy = false;
    record(writer, &result, taken);
    uv_async_send(writer->news);
    return writer->sink.live || result.error.status == STATUS_OK;
}

static void *run(void *argument)
{
    struct writer *writer = argument;
    bool opens_now = writer->sink.type->opens_at_once(writer->sink.path);
    for (bool goes_on = true; goes_on; opens_now = false) {
        if (!opens_now) {
            writer->sink.type->idle(&writer->sink, writer->wake_fd);
            eventfd_read(writer->wake_fd, &(eventfd_t){0});
        }
        pthread_mutex_lock(&writer->lock);
        struct wishes wishes = writer->wishes;
        writer->wishes.reopens = false;
        if (opens_now || writer->queued > 0 || (wishes.reopens && writer->sink.is_open))
            goes_on = take_turn(writer, wishes);
        goes_on = goes_on && !wishes.stops;
        pthread_mutex_unlock(&writer->lock);
    }
    return NULL;
}

static void destroy(struct writer *writer)
{
    close(writer->sink.cancel_fd);
    close(writer->wake_fd);
    buffer_free(&writer->writing);
    buffer_free(&writer->queue);
    pthread_mutex_destroy(&writer->lock);
    free(writer);
}

enum status writer_start(struct writer_setup setup, struct writer **writer, struct error *error)
{
    struct writer *made = allocate(1, sizeof *made);
    made->sink = setup.sink;
    made->patience = setup.patience;
    made->news = setup.news;
    pthread_mutex_init(&made->lock, NULL);
    made->sink.cancel_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    made->wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    int cause = made->sink.cancel_fd < 0 || made->wake_fd < 0
                    ? errno
                    : pthread_create(&made->thread, NULL, run, made);
    if (cause != 0) {
        destroy(made);
        return failure(error, "cannot start writing: %s", strerror(cause));
    }
    *writer = made;
    return STATUS_OK;
}

enum status writer_stop(struct writer *writer, struct writer_state *last, struct error *error)
{
    pthread_mutex_lock(&writer->lock);
    writer->wishes.stops = true;
    pthread_mutex_unlock(&writer->lock);
    eventfd_write(writer->wake_fd, 1);
    eventfd_write(writer->sink.cancel_fd, 1);
    pthread_join(writer->thread, NULL);
    *last = writer->state;
    last->dropped_rows += writer->sink.unread_rows;
    enum status status = writer->sink.type->close(&writer->sink, error);
    destroy(writer);
    return status;
}

void writer_carry_on(struct writer *writer, uint64_t rows_repeated)
{
    pthread_mutex_lock(&writer->lock);
    writer->wishes.carries_on = true;
    writer->wishes.rows_repeated = rows_repeated;
    pthread_mutex_unlock(&writer->lock);
}

void writer_reopen(struct writer *writer)
{
    pthread_mutex_lock(&writer->lock);
    writer->wishes.reopens = true;
    pthread_mutex_unlock(&writer->lock);
    eventfd_write(writer->wake_fd, 1);
}

void writer_add(struct writer *writer, uint64_t first_sample, struct samples rows,
                struct encoder encoder)
{
    struct entry entry = {first_sample, rows.rows, encoder};
    size_t bytes = rows.rows * rows.cols * sizeof(double);
    pthread_mutex_lock(&writer->lock);
    if (writer->queue.size < QUEUE_BYTES || writer->queued <= BATCHES_HELD) {
        writer->queued++;
        writer->state.unwritten++;
        buffer_append(&writer->queue, &entry, sizeof entry);
        double *numbers = memset(buffer_reserve(&writer->queue, bytes), 0, bytes);
        samples_add_to(matrix_over(numbers, rows.rows, rows.cols), rows, 0);
        writer->queue.size += bytes;
    } else {
        error_set(&writer->trouble, STATUS_FAILED, "the output %s takes rows too slowly",
                  writer->sink.path);
        count_dropped(writer, rows.rows);
    }
    pthread_mutex_unlock(&writer->lock);
    eventfd_write(writer->wake_fd, 1);
}

struct writer_state writer_state(struct writer *writer)
{
    pthread_mutex_lock(&writer->lock);
    struct writer_state state = writer->state;
    /* A notice must reach the run before that ends. */
    state.unwritten = max_size(state.unwritten, writer->notice.text[0] != '\0');
    state.stuck_seconds = writer->busy ? (double)(uv_hrtime() - writer->busy_since) * 1e-9 : 0;
    pthread_mutex_unlock(&writer->lock);
    return state;
}

bool writer_take_trouble(struct writer *writer, struct error *trouble)
{
    pthread_mutex_lock(&writer->lock);
    bool troubled = writer->trouble_lasts || writer->trouble_is_new;
    if (troubled)
        *trouble = writer->trouble;
    writer->trouble_is_new = false;
    pthread_mutex_unlock(&writer->lock);
    return troubled;
}

bool writer_take_notice(struct writer *writer, struct error *notice)
{
    pthread_mutex_lock(&writer->lock);
    *notice = writer->notice;
    writer->notice.text[0] = '\0';
    pthread_mutex_unlock(&writer->lock);
    return notice->text[0] != '\0';
}

enum status writer_take_failure(struct writer *writer, struct error *error)
{
    pthread_mutex_lock(&writer->lock);
    *error = writer->failure;
    writer->failure.status = STATUS_OK;
    pthread_mutex_unlock(&writer->lock);
    return error->status;
}
