/* Words the error for a class without samples, for each way in which labels are given. */
#include "inspect/classes.h"

#include <stdio.h>

static enum status lacks_label(const struct stream_spec *spec, const char *files, size_t lacking,
                               const struct label_census *census, struct error *error)
{
    struct buffer found = {0};
    buffer_printf(&found, "%s", census->count == 0 ? "no labels at all" : "");
    for (size_t i = 0; i < census->count; i++)
        buffer_printf(&found, "%s\"%s\"", i > 0 ? ", " : "", census->labels[i]);
    error_set(error, STATUS_BAD_INPUT,
              "no sample of %s is in the class \"%s\"; there are %s%s. Name two labels under "
              "`classes`",
              files,
              spec->classes  ? spec->classes[lacking].text
              : lacking == 0 ? "1"
                             : "2",
              (const char *)found.data, census->has_more ? " and others" : "");
    buffer_free(&found);
    return STATUS_BAD_INPUT;
}

static enum status lacks_level(const struct stream_spec *spec, const char *files, size_t lacking,
                               const struct input_facts *facts, struct error *error)
{
    const struct label_census *census = &facts->census;
    const char *channel = facts->shape.names[ROLE_LABELS][0];
    if (!census->has_range)
        return bad_input(error, "channel %s of %s has no values; choose another", channel, files);
    if (lacking == 1 && census->least <= spec->above)
        return bad_input(error,
                         "every sample of %s is within %g s of one in which channel %s exceeds %g, "
                         "so class 2 is empty; lower `widen`, or raise `above` towards %g",
                         files, spec->widen, channel, spec->above, census->largest);
    return bad_input(error,
                     "channel %s of %s %s exceeds %g, so class %zu is empty; after any pre-filters "
                     "it goes from %g to %g, so set `above` between those",
                     channel, files, lacking == 0 ? "never" : "always", spec->above, lacking + 1,
                     census->least, census->largest);
}

enum status classes_check(const struct node_config *node, const struct input_facts *facts,
                          struct error *error)
{
    const struct stream_spec *spec = &node->streams[ROLE_LABELS];
    if (facts->class_samples[0] > 0 && facts->class_samples[1] > 0)
        return STATUS_OK;
    size_t lacking = facts->class_samples[0] > 0;
    char files[ERROR_TEXT_SIZE];
    snprintf(files, sizeof files, "%s%s", spec->path,
             spec_file_count(spec) > 1 ? " and the files after it" : "");
    enum status status = spec->has_above ? lacks_level(spec, files, lacking, facts, error)
                                         : lacks_label(spec, files, lacking, &facts->census, error);
    error_prefix(error, "%s: node \"%s\"", spec->place, node->name);
    return status;
}
