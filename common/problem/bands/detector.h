/* Tells frames with speech from frames of noise alone, for a run without labels. */
#pragma once

#include <stdint.h>

#include "math/stft.h"

/* The numbers are those of a `labels` stream. */
enum frame_class {
    FRAME_UNSURE, /* it is not learned from */
    FRAME_SPEECH,
    FRAME_NOISE
};

/* What the output's node has of one frame. Each is a spectrum. */
struct detector_frame {
    const float complex *microphone; /* the channel that the talker is estimated on */
    const float complex *enhanced;   /* the output; it is the microphone until there is a filter */
    /* The component with the best ratio of speech to noise, scaled so that the noise which has been
     * learned has a power of 1 in each band. NULL until there is a filter. */
    const float complex *principal;
    const float *snr; /* for each band, that component's power in speech less 1; NULL likewise */
};

struct detector;

struct detector *detector_create(struct arena *arena, const struct stft *stft, double rate);
/* Takes the next frame. Frames are consecutive, except across a fault. */
void detector_add(struct detector *detector, const struct detector_frame *frame);
/* Gives the `enum frame_class` of each of the latest `count` frames, the oldest first. It is called
 * at the end of each batch, so a frame may be judged by those after it in its batch. Every frame is
 * unsure until there has been a pause of about a second, and so is digital silence. */
void detector_classify(struct detector *detector, size_t count, uint8_t *classes);
