/* The two messages of every step, the order and the gather. They are most of a run's frames, and at
 * a low sample rate their fields would outweigh their samples. So each begins with a number whose
 * bits say which of its parts follow, and an order leaves out what the receiver can work out from
 * the order before. */
#pragma once

#include "wire/message.h"

void order_code(struct codec *codec, struct order *order);
void gather_code(struct codec *codec, struct gather *gather);

/* Marks in `order->inherits` the fields that follow from the step that it ends, and from the token
 * of that step's own order. */
void order_abbreviate(struct order *order, struct step ended, const struct token *before);
/* Fills those fields in again. The order's lists may then point into `before`. */
void order_expand(struct order *order, struct step ended, const struct token *before);
