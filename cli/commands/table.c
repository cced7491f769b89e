/* The dispatch table. To add a command, define its `struct subcommand` in a file of this folder,
 * and list it here. */
#include "commands/table.h"

#include "base/bounds.h"

extern const struct subcommand command_check, command_demo, command_filter, command_freeze,
    command_init, command_keygen, command_learn, command_local, command_ping, command_report,
    command_start, command_status, command_stop, command_wait, command_watch;

const struct subcommand *const subcommands[] = {
    &command_demo,   &command_init,  &command_local,  &command_check, &command_start,
    &command_freeze, &command_learn, &command_stop,   &command_wait,  &command_status,
    &command_filter, &command_watch, &command_report, &command_ping,  &command_keygen,
};

const size_t subcommand_count = COUNT_OF(subcommands);
