#include "inspect/preview.h"

#include <sys/stat.h>

#include "base/bounds.h"
#include "inspect/outlook.h"
#include "inspect/saved_filter.h"

/* The values to read, as samples times channels over all nodes; a million take about 40 ms. Small
 * files are worth reading to their end. Of large ones only the start is seen in any case. */
#define VALUES_OF_SMALL_FILES ((uint64_t)1 << 21)
#define VALUES_OF_LARGE_FILES ((uint64_t)1 << 18)
#define SMALL_FILES (32 * MIB)

static uint64_t input_bytes(const struct config *config)
{
    uint64_t bytes = 0;
    for (size_t i = 0; i < config->node_count; i++) {
        const struct stream_spec *input = &config->nodes[i].streams[ROLE_INPUT];
        struct stat file;
        for (size_t j = 0; j < spec_file_count(input); j++)
            bytes += stat(spec_file(input, j), &file) == 0 ? (uint64_t)file.st_size : 0;
    }
    return bytes;
}

struct inspection preview_of(const struct config *config)
{
    struct inspection preview;
    struct error error;
    bool is_sound = inspect_headers(config, &preview, &error) == STATUS_OK &&
                    inspect_saved_filter(config, &preview, &error) == STATUS_OK;
    preview.warnings.size = 0; /* the run warns of the rate and the saved filter too */
    preview.most_values =
        input_bytes(config) <= SMALL_FILES ? VALUES_OF_SMALL_FILES : VALUES_OF_LARGE_FILES;
    if (is_sound && inspect_samples(config, &preview, &error) == STATUS_OK) {
        struct outlook outlook = outlook_of(config, &preview);
        outlook_warn(config, &outlook, &preview);
        inspection_warn_of_unused(config, &preview);
    }
    return preview;
}
