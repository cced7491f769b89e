/* Starts and ends the daemons of a local run. Each holds the read end of a pipe from this process,
 * the parent pipe, and exits when that closes. So none outlives dasfctl, however dasfctl ends. */
#include "running/children.h"

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "config/outputs.h"
#include "net/endpoint.h"
#include "net/local.h"

/* How long the daemons get to exit by themselves, before they are killed. */
#define GRACE_MS 10000

struct child {
    uv_process_t process;
    struct children *children;
    const char *name; /* of its node */
    struct sockets
        sockets;  /* bound here and inherited by the daemon; closed here once it is spawned */
    bool running; /* spawned, and not yet seen to exit */
};

struct children {
    uv_loop_t *loop;
    struct child *list;  /* for each node */
    size_t bound;        /* how many of `list`, from the first, have had their sockets bound */
    size_t open_handles; /* libuv handles whose close callback must come before this is freed */
    int parent_pipe[2];  /* the pipe: its read end, and its write end */
    bool ending;         /* the daemons were told to exit, so a clean exit is no error */
    uv_timer_t grace;    /* kills the daemons that are left after GRACE_MS */
    struct error *child_error; /* the caller's, for the first daemon that exits early or badly */
};

static void on_closed(uv_handle_t *handle)
{
    struct children *children = ((struct child *)handle->data)->children;
    assert(children->open_handles > 0);
    children->open_handles--;
}

static void on_child_exit(uv_process_t *process, int64_t exit_status, int signal_number)
{
    struct child *child = process->data;
    struct children *children = child->children;
    bool expected = children->ending && exit_status == 0 && signal_number == 0;
    if (!expected && children->child_error->status == STATUS_OK) {
        if (signal_number != 0)
            error_set(children->child_error, STATUS_FAILED,
                      "node \"%s\": its daemon died of signal %d (%s)", child->name, signal_number,
                      strsignal(signal_number));
        else
            error_set(children->child_error, STATUS_FAILED,
                      "node \"%s\": its daemon exited with status %d", child->name,
                      (int)exit_status);
    }
    child->running = false;
    uv_close((uv_handle_t *)process, on_closed);
}

/* The dasfd to run: the one beside this program, else the one on the PATH. The result may point
 * into `path`. */
static const char *find_daemon(char *path, size_t size)
{
    size_t length = size - sizeof "dasfd";
    char *slash = uv_exepath(path, &length) == 0 ? strrchr(path, '/') : NULL;
    if (slash)
        memcpy(slash + 1, "dasfd", sizeof "dasfd");
    return slash && access(path, X_OK) == 0 ? path : "dasfd";
}

static bool reads_stdin(const struct node_config *node)
{
    for (enum role role = 0; role < ROLE_COUNT; role++)
        if (node->streams[role].path && strcmp(node->streams[role].path, "-") == 0)
            return true;
    return false;
}

static uv_stdio_container_t inherit(bool wanted, int fd)
{
    return (uv_stdio_container_t){.flags = wanted ? UV_INHERIT_FD : UV_IGNORE, .data.fd = fd};
}

/* Starts one node's daemon. `ports` lists the ports of all nodes, with commas between them. */
static enum status spawn(struct children *children, const struct config *config, size_t node,
                         const char *ports, struct error *error)
{
    struct child *child = &children->list[node];
    char path[PATH_MAX];
    const char *program = find_daemon(path, sizeof path);
    const char *arguments[] = {program,         "-c",  config->path, "--node", child->name,
                               "--local-ports", ports, NULL};
    uv_stdio_container_t stdio[] = {
        inherit(reads_stdin(&config->nodes[node]), STDIN_FILENO),
        inherit(output_with_path(config, node, "-") != NULL, STDOUT_FILENO),
        inherit(true, STDERR_FILENO),
        [LOCAL_STREAM_FD] = inherit(true, child->sockets.stream),
        [LOCAL_DATAGRAM_FD] = inherit(true, child->sockets.datagram),
        [LOCAL_PARENT_PIPE_FD] = inherit(true, children->parent_pipe[0]),
    };
    uv_process_options_t options = {.exit_cb = on_child_exit,
                                    .file = program,
                                    .args = (char **)arguments,
                                    .stdio = stdio,
                                    .stdio_count = LOCAL_PARENT_PIPE_FD + 1};
    int code = uv_spawn(children->loop, &child->process, &options);
    child->process.data = child;
    child->running = code == 0;
    /* libuv wants the handle closed even if the spawn has failed. */
    children->open_handles++;
    if (code == 0)
        return STATUS_OK;
    uv_close((uv_handle_t *)&child->process, on_closed);
    return failure(error, "cannot run %s: %s", program, uv_strerror(code));
}

enum status children_spawn(uv_loop_t *loop, struct config *config, struct error *child_error,
                           struct children **children, struct error *error)
{
    struct children *made = *children = allocate(1, sizeof *made);
    *made = (struct children){.loop = loop, .child_error = child_error, .parent_pipe = {-1, -1}};
    made->list = allocate(config->node_count, sizeof *made->list);
    uv_timer_init(loop, &made->grace);
    made->grace.data = made;
    if (pipe2(made->parent_pipe, O_CLOEXEC) != 0)
        return failure(error, "cannot make a pipe: %s", strerror(errno));

    /* Every daemon is told every port, so all sockets are bound before the first is spawned. */
    struct buffer ports = {0};
    enum status status = STATUS_OK;
    while (status == STATUS_OK && made->bound < config->node_count) {
        struct node_config *node = &config->nodes[made->bound];
        struct child *child = &made->list[made->bound];
        *child = (struct child){.children = made, .name = node->name};
        status = sockets_bind_free(&node->address, &child->sockets, error);
        buffer_printf(&ports, "%s%u", made->bound > 0 ? "," : "", node->address.port);
        made->bound += status == STATUS_OK;
    }
    for (size_t i = 0; i < made->bound; i++) {
        if (status == STATUS_OK)
            status = spawn(made, config, i, (const char *)ports.data, error);
        sockets_close(made->list[i].sockets);
    }
    buffer_free(&ports);
    return status;
}

static void signal_all(struct children *children, int number)
{
    for (size_t i = 0; i < children->bound; i++)
        if (children->list[i].running)
            uv_process_kill(&children->list[i].process, number);
}

static void on_grace_over(uv_timer_t *timer)
{
    signal_all(timer->data, SIGKILL);
}

static void on_grace_closed(uv_handle_t *handle)
{
    ((struct children *)handle->data)->open_handles--;
}

void children_end(struct children *children)
{
    children->ending = true;
    /* A suspended child would not notice. This comes first, because a later SIGCONT could cancel
     * the stop with which LeakSanitizer checks a child on its way out. */
    signal_all(children, SIGCONT);
    close(children->parent_pipe[0]);
    close(children->parent_pipe[1]);
    uv_update_time(children->loop);
    uv_timer_start(&children->grace, on_grace_over, GRACE_MS, 0);
    while (children->open_handles > 0)
        uv_run(children->loop, UV_RUN_ONCE);
    children->open_handles++;
    uv_close((uv_handle_t *)&children->grace, on_grace_closed);
    while (children->open_handles > 0)
        uv_run(children->loop, UV_RUN_NOWAIT);
    free(children->list);
    free(children);
}
