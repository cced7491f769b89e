#include "inspect/units.h"

#include "stream/describe/layout.h"

static void compare_nodes(const struct config *config, enum role role,
                          struct inspection *inspection)
{
    const char *first_unit = NULL, *first_node = NULL;
    for (size_t i = 0; i < config->node_count; i++) {
        const char *unit = inspection->nodes[i].read.shape.units[role];
        if (unit && !first_unit) {
            first_unit = unit;
            first_node = config->nodes[i].name;
        } else if (unit && layout_units_differ(first_unit, unit)) {
            inspection_warn(inspection,
                            "the units of `%s` differ, as node \"%s\" has %s and node \"%s\" %s. "
                            "They are not converted, so variances and weights do not compare; "
                            "choose `channels` of one unit, or export the files in one",
                            role_names[role], first_node, first_unit, config->nodes[i].name, unit);
            return;
        }
    }
}

void units_warn(const struct config *config, struct inspection *inspection)
{
    for (enum role role = 0; role < ROLE_COUNT; role++)
        compare_nodes(config, role, inspection);
}
