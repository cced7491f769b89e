/* There are two buffers. The loop's thread appends to one, while the writer's thread writes the
 * other out with no lock held, and then swaps them. A failure ends the thread. */
#include "writer.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/bounds.h"
#include "ring/core/schedule.h"
#include "stream/source/byte_source.h"

/* Only a live run gets this far ahead of its reader. The queue may always hold a few batches. */
#define QUEUE_BYTES (4 * MIB)

/* One batch in the queue. It is followed by its rows as doubles. */
struct entry {
    uint64_t first_sample, rows;
    struct encoder encoder;
} __attribute__((aligned(sizeof(double))));

struct writer {
    /* Only the thread touches these three. */
    struct sink sink;
    bool opened;
    struct buffer writing; /* the entries that it took from the queue */

    uv_async_t *news;
    pthread_t thread;

    pthread_mutex_t lock;         /* guards what follows */
    pthread_cond_t changed;       /* signalled when there is an entry, or the thread is to end */
    struct buffer queue;          /* of entries */
    size_t queued;                /* batches in the queue */
    size_t unwritten;             /* batches in the queue or being written */
    bool stopping;                /* the thread is to end once the queue is empty */
    bool carries_on;              /* an existing file may be this run's own */
    bool busy;                    /* the thread is opening or writing the output */
    uint64_t rows_repeated;       /* by which such a file may reach past the first row */
    uint64_t busy_since;          /* nanoseconds */
    struct error notice, failure; /* until they are taken */
};

static enum status write_entries(struct writer *writer, bool carries_on, struct error *notice,
                                 struct error *error)
{
    const struct entry *first = (const struct entry *)writer->writing.data;
    if (!writer->opened && carries_on && writer->writing.size > 0)
        writer->opened = sink_reopen(&writer->sink, &first->encoder,
                                     first->first_sample + first->rows + writer->rows_repeated);
    if (!writer->opened)
        TRY(sink_open(&writer->sink, notice, error));
    writer->opened = true;
    for (size_t at = 0; at < writer->writing.size;) {
        struct entry *entry = (struct entry *)(writer->writing.data + at);
        struct matrix rows =
            matrix_over((double *)(entry + 1), (size_t)entry->rows, entry->encoder.width);
        TRY(sink_write(&writer->sink, &entry->encoder, entry->first_sample, rows, error));
        at += sizeof *entry + rows.rows * rows.cols * sizeof(double);
    }
    return STATUS_OK;
}

static void *run(void *argument)
{
    struct writer *writer = argument;
    const char *path = writer->sink.path;
    bool open_now = byte_source_is_pipe(path);
    pthread_mutex_lock(&writer->lock);
    for (enum status status = STATUS_OK; status == STATUS_OK; open_now = false) {
        while (writer->queue.size == 0 && !writer->stopping && !open_now)
            pthread_cond_wait(&writer->changed, &writer->lock);
        if (writer->queue.size == 0 && !open_now)
            break;
        struct buffer spare = writer->writing;
        writer->writing = writer->queue;
        writer->queue = spare;
        writer->queue.size = 0;
        size_t taken = writer->queued;
        bool carries_on = writer->carries_on;
        writer->queued = 0;
        writer->busy = true;
        writer->busy_since = uv_hrtime();
        pthread_mutex_unlock(&writer->lock);

        struct error notice = {0}, error = {0};
        status = write_entries(writer, carries_on, &notice, &error);

        pthread_mutex_lock(&writer->lock);
        writer->busy = false;
        writer->unwritten -= status == STATUS_OK ? taken : 0;
        writer->failure = error;
        if (notice.text[0] != '\0')
            writer->notice = notice;
        uv_async_send(writer->news);
    }
    pthread_mutex_unlock(&writer->lock);
    return NULL;
}

static void destroy(struct writer *writer)
{
    close(writer->sink.cancel_fd);
    buffer_free(&writer->writing);
    buffer_free(&writer->queue);
    pthread_cond_destroy(&writer->changed);
    pthread_mutex_destroy(&writer->lock);
    free(writer);
}

enum status writer_start(struct sink sink, uv_async_t *news, struct writer **writer,
                         struct error *error)
{
    struct writer *made = allocate(1, sizeof *made);
    made->sink = sink;
    made->news = news;
    pthread_mutex_init(&made->lock, NULL);
    pthread_cond_init(&made->changed, NULL);
    made->sink.cancel_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    int cause = made->sink.cancel_fd < 0 ? errno : pthread_create(&made->thread, NULL, run, made);
    if (cause != 0) {
        destroy(made);
        return failure(error, "cannot start writing: %s", strerror(cause));
    }
    *writer = made;
    return STATUS_OK;
}

enum status writer_stop(struct writer *writer, bool *opened, struct error *error)
{
    pthread_mutex_lock(&writer->lock);
    writer->stopping = true;
    pthread_cond_signal(&writer->changed);
    pthread_mutex_unlock(&writer->lock);
    eventfd_write(writer->sink.cancel_fd, 1);
    pthread_join(writer->thread, NULL);
    *opened = writer->opened;
    enum status status = writer->opened ? sink_close(&writer->sink, error) : STATUS_OK;
    destroy(writer);
    return status;
}

void writer_carry_on(struct writer *writer, uint64_t rows_repeated)
{
    pthread_mutex_lock(&writer->lock);
    writer->carries_on = true;
    writer->rows_repeated = rows_repeated;
    pthread_mutex_unlock(&writer->lock);
}

bool writer_add(struct writer *writer, uint64_t first_sample, struct samples rows,
                struct encoder encoder)
{
    struct entry entry = {first_sample, rows.rows, encoder};
    size_t bytes = rows.rows * rows.cols * sizeof(double);
    pthread_mutex_lock(&writer->lock);
    bool fits = writer->queue.size < QUEUE_BYTES || writer->queued <= BATCHES_HELD;
    if (fits) {
        writer->queued++;
        writer->unwritten++;
        buffer_append(&writer->queue, &entry, sizeof entry);
        double *numbers = memset(buffer_reserve(&writer->queue, bytes), 0, bytes);
        samples_add_to(matrix_over(numbers, rows.rows, rows.cols), rows, 0);
        writer->queue.size += bytes;
        pthread_cond_signal(&writer->changed);
    }
    pthread_mutex_unlock(&writer->lock);
    return fits;
}

struct writer_state writer_state(struct writer *writer)
{
    pthread_mutex_lock(&writer->lock);
    struct writer_state state = {
        /* A notice must reach the run before that ends. */
        .unwritten = max_size(writer->unwritten, writer->notice.text[0] != '\0'),
        .stuck_seconds = writer->busy ? (double)(uv_hrtime() - writer->busy_since) * 1e-9 : 0};
    pthread_mutex_unlock(&writer->lock);
    return state;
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
