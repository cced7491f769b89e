#include "inspect/saved_filter.h"

#include "config/filter_file.h"
#include "problem/kind.h"

/* Every node reads the file, so it may be missing here only if no node is sure to run here. */
static bool is_on_other_hosts(const struct config *config)
{
    for (size_t i = 0; i < config->node_count; i++)
        if (!inspection_is_elsewhere(&config->nodes[i], config->filter_file))
            return false;
    return true;
}

static enum status fit_channels(const struct config *config, struct inspection *inspection,
                                const struct filter_file *file, struct error *error)
{
    bool has_partner = config->settings.problem.kind->needs & NEEDS_PARTNER;
    for (size_t i = 0; i < config->node_count; i++) {
        const struct node_facts *facts = &inspection->nodes[i];
        struct saved_block block;
        for (enum side side = 0; side < SIDES && !facts->unread; side++)
            if (side == SIDE_MAIN || has_partner)
                TRY(filter_file_block(&inspection->arena, file, config->nodes[i].name, side,
                                      &facts->read.shape, &block, error));
    }
    return STATUS_OK;
}

enum status inspect_saved_filter(const struct config *config, struct inspection *inspection,
                                 struct error *error)
{
    const struct settings *settings = &config->settings;
    struct filter_file file;
    struct error warning;
    if (!config->filter_file)
        return STATUS_OK;
    if (is_on_other_hosts(config)) {
        inspection_warn(inspection,
                        "%s: %s is not on this host, so whether it fits was not checked",
                        config->filter_file_place, config->filter_file);
        inspection->shapes_known &= inspection->outputs > 0;
        return STATUS_OK;
    }
    TRY(filter_file_load(&inspection->arena, config, settings, &file, error));
    TRY(fit_channels(config, inspection, &file, error));
    inspection->outputs = file.outputs;
    inspection->frame = file.frame;
    if (filter_file_differs(&file, &settings->prefilters, inspection->timing.rate, &warning))
        inspection_warn(inspection, "%s", warning.text);
    return STATUS_OK;
}
