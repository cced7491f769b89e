/* The user's own problem. Its cost is known only to the user's solver, a program that the daemon
 * runs, so this kind has no functions. problem/external makes its local problems. */
#include "problem/kind.h"

const struct kind kind_external = {
    .name = "external",
    .is_external = true,
    .plain_only = true,
    .quality_name = "objective",
    .quality_unit = "",
    .quality_phrase = "has an objective of {}",
};
