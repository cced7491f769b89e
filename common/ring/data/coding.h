/* With `precision: coded`: the steps to which signals are rounded before they travel.
 *
 * The nodes' signals are often large and cancel each other, so the step follows the error that the
 * filter leaves, not the signal. The updater chooses one for each output, such that the noise of
 * all senders together stays `run.margin` below that error, and it travels in the token. All nodes
 * use it, so a relay's sum gains no noise from being rounded again.
 *
 * A sender departs from that step only if it is far too coarse or too fine for its own signal, as
 * after a sudden change of level. */
#pragma once

#include "ring/core/cursor.h"

/* The steps after an iteration that leaves each output an error of this power (1 x Q). `senders`
 * counts the signals whose noise adds up. */
struct steps coding_choose_steps(const struct settings *settings, struct steps before,
                                 struct matrix error_power, size_t senders);

/* Both return the signals as they are to travel: quantised, or without `coded` in the run's
 * precision. The first Q columns get the token's steps, and any others a step of their own. */
struct samples coding_prepare(const struct cursor *cursor, struct arena *arena,
                              struct samples signals);
/* The same for terms of the output, which are coarser if they serve only the anchor. */
struct samples coding_prepare_output(const struct cursor *cursor, struct arena *arena,
                                     struct samples signals);
