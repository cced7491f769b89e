#include "init/draft_outlook.h"

#include "config/load.h"
#include "inspect/outlook.h"

struct draft_outlook draft_outlook_of(const struct draft *draft, const struct buffer *text)
{
    struct config config = {0};
    struct inspection inspection = {0};
    struct draft_outlook result = {0};
    struct error error;
    bool is_valid = config_parse(&config, "network.yaml", buffer_span(text), &error) == STATUS_OK &&
                    inspect_headers(&config, &inspection, &error) == STATUS_OK;
    inspection.samples = draft->montage.samples;
    for (size_t i = 0; is_valid && i < draft->node_count; i++)
        inspection.nodes[i].read.samples = draft->montage.samples;
    if (is_valid && inspect_problem(&config, &inspection, &error) == STATUS_OK) {
        struct outlook outlook = outlook_of(&config, &inspection);
        struct traffic total = outlook.likely.total;
        result = (struct draft_outlook){.batch = outlook.rows,
                                        .iterations = outlook.likely.iterations,
                                        .traffic = total.raw > 0 ? total.sent / total.raw : 0,
                                        .kept_rows = inspection.sizes.sketch,
                                        .sent_rows = outlook.training_rows,
                                        .fewest_rows = inspection.plan.fewest_rows};
    }
    inspection_free(&inspection);
    config_free(&config);
    return result;
}
