/* `penalty.scale: power`, under which a node takes its Gamma from the signals that it learns from.
 * Each penalty group is then measured by the RMS that it adds to the outputs, so neither units nor
 * loudness decide what is kept. A kind with two signals counts the power of both. */
#pragma once

#include "math/samples.h"
#include "problem/penalty.h"

/* Gamma'C for a basis C of the signals y and v, or a smaller matrix with the same penalty. `second`
 * may be empty. Gamma has full rank, so a group is zero exactly when its coefficients are. */
struct matrix power_scale_penalised(struct arena *arena, const struct penalty *penalty,
                                    struct samples signals, struct samples second,
                                    struct matrix basis);

/* Divides each row of a random start by its channel's RMS, so that the start's outputs do not
 * depend on the channels' units. */
void power_scale_start(struct arena *scratch, struct samples signals, struct samples second,
                       struct matrix weights);
