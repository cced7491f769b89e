/* The multichannel Wiener filter for speech, with complex weights for each frequency band:
 *
 *     minimise  E|w^H y - s|^2
 *
 * s is the talker as one microphone hears it. Nobody has that signal, so the filter follows from
 * the covariances of frames with and without speech. Its mathematics is in problem/bands. */
#include "problem/kind.h"

const struct kind kind_mwf = {
    .name = "mwf",
    .in_bands = true,
    .quality_name = "SNR gain",
    .quality_unit = "dB",
    .quality_phrase = "raises the ratio of speech to noise by about {} dB",
};
