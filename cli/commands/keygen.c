/* dasfctl keygen: writes a new key, with which the nodes of a network encrypt their connections. */
#include "command.h"
#include "net/key.h"
#include "print/json.h"

static enum status run_keygen(struct context *context, struct error *error)
{
    const char *path = context->options.operand;
    TRY(key_generate(path, error));
    if (context->options.json) {
        json_print(json_pack("{so?}", "path", json_string(path)));
        context->printed = true;
    } else {
        printf("wrote %s; copy it to every host, and name it as key_file\n", path);
    }
    return STATUS_OK;
}

const struct subcommand command_keygen = {
    .name = "keygen",
    .summary = "write a new network key, which only you can read",
    .operand = "PATH",
    .flags = "j",
    .run = run_keygen,
};
