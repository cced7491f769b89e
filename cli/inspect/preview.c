#include "inspect/preview.h"

#include "inspect/outlook.h"
#include "inspect/saved_filter.h"

/* Samples times channels, over all nodes. Reading so many takes some tens of milliseconds. */
#define MOST_VALUES ((uint64_t)1 << 20)

struct inspection preview_of(const struct config *config)
{
    struct inspection preview;
    struct error error;
    bool is_sound = inspect_headers(config, &preview, &error) == STATUS_OK &&
                    inspect_saved_filter(config, &preview, &error) == STATUS_OK;
    preview.warnings.size = 0; /* the run warns of the rate and the saved filter too */
    preview.most_values = MOST_VALUES;
    if (is_sound && inspect_samples(config, &preview, &error) == STATUS_OK) {
        struct outlook outlook = outlook_of(config, &preview);
        outlook_warn(config, &outlook, &preview);
        inspection_warn_of_unused(config, &preview);
    }
    return preview;
}
