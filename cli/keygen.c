/* dasfctl keygen */
#include "command.h"
#include "json.h"
#include "net/key.h"

enum status command_keygen(struct context *context, struct error *error)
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
