/* Groups of fields that several messages have. */
#pragma once

#include "wire/message.h"

void code_stamp(struct codec *codec, struct stamp *stamp);
void code_outcome(struct codec *codec, struct outcome *outcome);
void code_summary(struct codec *codec, struct node_summary *summary);
void code_quality(struct codec *codec, struct quality *quality);
void code_gaps(struct codec *codec, struct labels *gaps);

/* A progress has three parts: which iteration it is of, how that went, and all that seldom changes.
 */
void code_counters(struct codec *codec, struct progress *progress);
void code_measures(struct codec *codec, struct progress *progress);
void code_slow_progress(struct codec *codec, struct progress *progress);
void code_progress(struct codec *codec, struct progress *progress);
/* The filter's channels must have been coded before. */
void code_band_block(struct codec *codec, struct shown_filter *filter);
