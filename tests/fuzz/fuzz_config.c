/* Any text is a configuration whose settings can be sent, or gets a message. */
#include <stdlib.h>

#include "config/fingerprint.h"
#include "config/load.h"
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct config config;
    struct settings sent;
    struct error error = {0};
    if (config_parse(&config, "fuzz.yaml", (struct span){data, size}, &error) == STATUS_OK) {
        fingerprint_of(&config);
        config_check_addresses(&config, &error);
        if (settings_parse(&config.arena, config.settings.text, &sent, &error) != STATUS_OK ||
            sent.batch != config.settings.batch ||
            sent.problem.kind != config.settings.problem.kind)
            abort();
    } else if (error.text[0] == '\0') {
        abort();
    }
    config_free(&config);
    return 0;
}
