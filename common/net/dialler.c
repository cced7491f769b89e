/* The addresses are raced as in RFC 8305, "Happy Eyeballs": the next is dialled when the last has
 * failed or has been silent for a moment, and the earlier ones go on meanwhile. Those that lose are
 * demoted, so even diallers that are cancelled early get through the list between them. */
#include "net/dialler.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>

#include "base/arena.h"

/* Between dialling one address and the next. */
#define STAGGER_MS 100
/* For which a lookup is awaited although an earlier answer is at hand. */
#define FRESH_ANSWER_MS 30
#define LOOKUP_POLL_MS 5

struct attempt {
    uv_tcp_t tcp;
    uv_connect_t request;
};

struct dialler {
    struct address address;
    dial_done *done; /* NULL once the dialler is ending */
    void *owner;
    uv_timer_t timer;
    size_t open_handles; /* the dialler is freed when the last has closed */
    uint64_t began;      /* in milliseconds on the loop's clock, as is the next */
    uint64_t next_due;   /* when another address may be dialled */

    struct attempt attempts[MAX_ENDPOINTS];
    union endpoint endpoints[MAX_ENDPOINTS]; /* of each attempt */
    size_t count, failed;                    /* attempts that were made, and that have failed */
    int code;                                /* libuv's, of the first that failed */
};

static void on_closed(uv_handle_t *handle)
{
    struct dialler *dialler = handle->data;
    if (--dialler->open_handles == 0)
        free(dialler);
}

/* `winner` is the index of the attempt that connected, or `count`. */
static void end(struct dialler *dialler, size_t winner)
{
    dialler->done = NULL;
    for (size_t i = 0; i < dialler->count; i++) {
        if (i != winner)
            names_demote(&dialler->address, &dialler->endpoints[i]);
        uv_close((uv_handle_t *)&dialler->attempts[i].tcp, on_closed);
    }
    uv_close((uv_handle_t *)&dialler->timer, on_closed);
}

static void finish(struct dialler *dialler, size_t winner, const struct dial_result *result)
{
    dial_done *done = dialler->done;
    end(dialler, winner);
    done(dialler->owner, result);
}

static void give_up(struct dialler *dialler, const struct name_answer *answer)
{
    struct dial_result result = {.fd = -1};
    if (dialler->count > 0)
        error_set(&result.fault, STATUS_FAILED, "%s", uv_strerror(dialler->code));
    else
        error_set(&result.fault, STATUS_FAILED, "its name cannot be looked up: %s", answer->fault);
    finish(dialler, dialler->count, &result);
}

static void advance(uv_timer_t *timer);

static void note_failure(struct dialler *dialler, int code)
{
    if (dialler->failed++ == 0)
        dialler->code = code;
    dialler->next_due = 0;
    uv_timer_start(&dialler->timer, advance, 0, 0);
}

/* A libuv handle cannot be moved, so the owner gets a copy of the winner's descriptor. */
static void on_connected(uv_connect_t *request, int code)
{
    struct dialler *dialler = request->handle->data;
    if (!dialler->done)
        return;
    size_t index = (size_t)((struct attempt *)request->handle - dialler->attempts);
    struct dial_result result = {.fd = -1, .endpoint = dialler->endpoints[index]};
    uv_os_fd_t fd = -1;
    if (code == 0)
        code = uv_fileno((uv_handle_t *)request->handle, &fd);
    if (code == 0 && (result.fd = fcntl(fd, F_DUPFD_CLOEXEC, 3)) < 0)
        code = uv_translate_sys_error(errno);
    if (code == 0)
        finish(dialler, index, &result);
    else
        note_failure(dialler, code);
}

static void dial(struct dialler *dialler, const union endpoint *endpoint)
{
    struct attempt *attempt = &dialler->attempts[dialler->count];
    dialler->endpoints[dialler->count++] = *endpoint;
    dialler->next_due = uv_now(dialler->timer.loop) + STAGGER_MS;
    dialler->open_handles++;
    uv_tcp_init(dialler->timer.loop, &attempt->tcp);
    attempt->tcp.data = dialler;
    int code = uv_tcp_connect(&attempt->request, &attempt->tcp, &endpoint->any, on_connected);
    if (code < 0)
        note_failure(dialler, code);
}

/* The best endpoint that has not been dialled, or NULL. */
static const union endpoint *untried(const struct dialler *dialler,
                                     const struct name_answer *answer)
{
    for (size_t i = 0; i < answer->count && dialler->count < MAX_ENDPOINTS; i++)
        if (endpoint_find(dialler->endpoints, dialler->count, &answer->endpoints[i]) ==
            dialler->count)
            return &answer->endpoints[i];
    return NULL;
}

/* Once every known address has refused, a slow lookup is not awaited: that a peer is down should be
 * known at once, and the next dialler will have the new answer. */
static void advance(uv_timer_t *timer)
{
    struct dialler *dialler = timer->data;
    struct name_answer answer = names_answer(&dialler->address);
    const union endpoint *next = untried(dialler, &answer);
    uint64_t now = uv_now(timer->loop);
    bool awaits_answer =
        answer.is_pending && (answer.count == 0 || now < dialler->began + FRESH_ANSWER_MS);
    if (!awaits_answer && !next && dialler->failed == dialler->count) {
        give_up(dialler, &answer);
        return;
    }
    if (next || answer.is_pending)
        uv_timer_start(timer, advance, LOOKUP_POLL_MS, 0);
    if (!awaits_answer && next && now >= dialler->next_due)
        dial(dialler, next);
}

struct dialler *dialler_start(uv_loop_t *loop, const struct address *address, dial_done *done,
                              void *owner)
{
    struct dialler *dialler = allocate(1, sizeof *dialler);
    dialler->address = *address;
    dialler->done = done;
    dialler->owner = owner;
    dialler->open_handles = 1;
    dialler->began = uv_now(loop);
    names_refresh(address);
    uv_timer_init(loop, &dialler->timer);
    dialler->timer.data = dialler;
    uv_timer_start(&dialler->timer, advance, 1, 0);
    return dialler;
}

void dialler_cancel(struct dialler *dialler)
{
    end(dialler, dialler->count);
}

bool dialler_is_looking_up(const struct dialler *dialler)
{
    return dialler->count == 0;
}
