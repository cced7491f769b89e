/* libuv's own signal handles will not do: closing one brings back the default action, which kills.
 */
#include "hangup.h"

#include <errno.h>
#include <signal.h>

static uv_async_t *_Atomic target;

/* libuv documents `uv_async_send` as safe in a signal handler. */
static void on_signal(int number)
{
    (void)number;
    int interrupted_errno = errno;
    uv_async_send(target);
    errno = interrupted_errno;
}

void hangup_forward(uv_async_t *handle)
{
    target = handle;
    sigaction(SIGHUP, &(struct sigaction){.sa_handler = on_signal, .sa_flags = SA_RESTART}, NULL);
}

void hangup_ignore(void)
{
    signal(SIGHUP, SIG_IGN);
}
