/* dasfctl demo: runs one of the demos in demo/, each of which makes up its own signals. */
#include <string.h>

#include "base/bounds.h"
#include "base/text.h"
#include "demo/demos.h"

static const struct {
    const char *name; /* empty for the one that runs when none is named */
    enum status (*run)(struct context *context, struct error *error);
} demos[] = {
    {"", demo_plain},
    {"speech", demo_speech},
};

static enum status run_demo(struct context *context, struct error *error)
{
    const char *name = context->options.operand ? context->options.operand : "";
    struct suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < COUNT_OF(demos); i++) {
        if (strcmp(name, demos[i].name) == 0)
            return demos[i].run(context, error);
        if (demos[i].name[0] != '\0')
            suggestion_offer(&suggestion, demos[i].name);
    }
    return bad_input(error, "unknown demo \"%s\" (%s)", name, suggestion_hint(&suggestion).text);
}

const struct subcommand command_demo = {
    .name = "demo",
    .summary = "make signals, and run a small network on them",
    .operand = "speech",
    .operand_is_optional = true,
    .flags = "ktj",
    .run = run_demo,
};
