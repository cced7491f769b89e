#include "ring/step/mode.h"

#include "base/log.h"
#include "config/fit.h"

bool mode_take(const struct mode_switch *modes, uint64_t mode)
{
    const struct environment *env = modes->env;
    if (mode <= modes->run->mode)
        return false;
    if (mode_is_frozen(mode) != run_is_frozen(modes->run))
        log_line(LOG_LEVEL_INFO, "%s",
                 mode_is_frozen(mode) ? "the filter is frozen" : "learning has resumed");
    run_set_mode(modes->run, mode);
    cursor_refresh_schedule(modes->cursor);
    env->host.save_soon(env->host.context);
    return true;
}

void mode_spread(const struct mode_switch *modes, size_t from, struct mode_change change)
{
    if (run_is_running(modes->run) && change.run == modes->run->id && mode_take(modes, change.mode))
        transport_flood(modes->transport, from,
                        &(struct message){.type = MESSAGE_MODE, .mode_change = change});
}

/* A command that changes nothing still makes a new mode, which reaches any node that missed the
 * last.
 */
enum status mode_command(const struct mode_switch *modes, bool frozen, struct error *error)
{
    const struct run *run = modes->run;
    if (!run_is_running(run))
        return failure(error, "no run is under way; begin one with `dasfctl start`");
    if (!frozen)
        TRY(fit_learning(modes->env->config, &run->settings, error));
    mode_spread(modes, modes->env->self,
                (struct mode_change){run->id, (run->mode | 1) + 1 + frozen});
    return STATUS_OK;
}
