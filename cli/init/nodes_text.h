/* Writes the `nodes` section of a draft. */
#pragma once

#include "init/draft.h"

void nodes_text_put(struct buffer *text, const struct draft *draft);
