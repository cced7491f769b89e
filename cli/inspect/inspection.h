/* What can be learned of a network's inputs from this host, for `dasfctl check`. A pipe is never
 * opened, because whatever was read from it would be lost to the daemon. */
#pragma once

#include "config/sizes.h"
#include "inspect/profile.h"
#include "ring/monitor/budget.h"

struct node_facts {
    const char *unread; /* why the node's streams were not read, or NULL if they were */
    /* If they were not read, this holds only the channel counts that the configuration gives. */
    struct input_facts read;
};

struct inspection {
    struct arena arena;        /* owns the arrays and the texts of the warnings */
    struct node_facts *nodes;  /* for each node */
    struct node_shape *shapes; /* for each node: its channel counts and timing */
    struct terms *terms;       /* for each node, without matrices whose files are on other hosts */
    bool shapes_known;         /* all channel counts are known, if only from the configuration */
    size_t outputs;            /* as `problem.outputs` or the `filter_file` gives them, or 0 */
    size_t frame;              /* likewise for `problem.stft` */
    uint64_t samples; /* the length of the run, as far as the inputs that were read tell; or 0 */
    struct timing timing;    /* the sample rate and the clock that a run would settle on */
    bool sizes_known;        /* the shapes are known, and so is the rate if they depend on it */
    struct sizes sizes;      /* those that a run would settle on; only if `sizes_known` */
    struct budget_plan plan; /* likewise; zeroed without `run.budget` */
    /* Before a run, which reads the inputs anyway: about how many values, over all nodes, are read.
     * 0 reads all. */
    uint64_t most_values;
    bool is_partial;        /* some input was longer than that, so no length is known */
    struct buffer warnings; /* an array of `const char *` */
};

/* Begins an inspection: finds the shapes and the timing, from the files' headers alone. Free the
 * inspection whether or not this succeeds. */
enum status inspect_headers(const struct config *config, struct inspection *inspection,
                            struct error *error);
/* Then reads every regular input file, and checks the problem against what it finds. */
enum status inspect_samples(const struct config *config, struct inspection *inspection,
                            struct error *error);
/* Only the last part of that, for a caller that has read the inputs itself and set `samples`. */
enum status inspect_problem(const struct config *config, struct inspection *inspection,
                            struct error *error);

/* The settings with what the inspection has settled so far: the rate, the frame and the sizes. */
struct settings inspection_settings(const struct config *config,
                                    const struct inspection *inspection);
/* Whether a file is missing here but may be on the node's own host, which is then no error. */
bool inspection_is_elsewhere(const struct node_config *node, const char *path);
/* Warns of streams that the problem does not use. */
void inspection_warn_of_unused(const struct config *config, struct inspection *inspection);
/* Adds a warning, with control characters made harmless. */
PRINTF_LIKE(2, 3) void inspection_warn(struct inspection *inspection, const char *format, ...);
/* Writes the warnings to stderr. */
void inspection_log_warnings(const struct inspection *inspection);
/* Frees all that the inspection holds, its warnings included. */
void inspection_free(struct inspection *inspection);
