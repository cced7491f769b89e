#include "wire/band_parts.h"

#include <math.h>

#include "base/bounds.h"
#include "math/stft.h"

/* No crystal is this far off, and no run lasts this many samples. */
#define STEEPEST_SLOPE 0.02
#define FURTHEST_SAMPLE 1e15

void code_band_sizes(struct codec *codec, struct band_sizes *sizes)
{
    codec_size(codec, &sizes->frame, LONGEST_FRAME);
    if (sizes->frame == 0)
        return;
    codec_size(codec, &sizes->directions, MAX_BAND_SIGNALS);
    codec_flag(codec, &sizes->has_turns);
    codec_size(codec, &sizes->signal_bytes, MAX_FRAME_BYTES);
    codec->broken |= !stft_takes(sizes->frame) || sizes->directions == 0;
}

static void code_clock(struct codec *codec, struct band_clock *clock)
{
    struct clock_line *line = &clock->line;
    codec_flag(codec, &clock->is_searching);
    codec_real(codec, &line->at);
    codec_real(codec, &line->shift);
    codec_real(codec, &line->slope);
    codec->broken |= !(fabs(line->at) + fabs(line->shift) < FURTHEST_SAMPLE) ||
                     !(fabs(line->slope) <= STEEPEST_SLOPE);
}

static void code_signal(struct codec *codec, struct coded_signal *signal)
{
    codec_bytes(codec, &signal->bytes, &signal->size);
}

static void code_part(struct codec *codec, struct band_part *part)
{
    codec_node(codec, &part->node);
    codec_whole(codec, &part->began);
    codec_whole(codec, &part->changed);
    code_clock(codec, &part->clock);
    CODEC_LIST(codec, part->signals, part->signal_count, MAX_BAND_SIGNALS, code_signal);
}

void code_band_parts(struct codec *codec, struct band_parts *parts)
{
    CODEC_LIST(codec, parts->list, parts->count, codec->node_count, code_part);
}

static void code_directive(struct codec *codec, struct directive *directive)
{
    codec_node(codec, &directive->node);
    CODEC_ENUM(codec, directive->role, BAND_ROLES);
    codec_flag(codec, &directive->has_clock);
    if (directive->has_clock)
        code_clock(codec, &directive->clock);
}

void code_directives(struct codec *codec, struct directives *directives)
{
    CODEC_LIST(codec, directives->list, directives->count, codec->node_count, code_directive);
}
