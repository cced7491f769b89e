/* What a configuration means for a kind that has a filter for each frequency band. */
#pragma once

#include "config/config.h"

/* Whether the outputs and the nodes' keys suit the kind, be it one in bands or not. */
enum status bands_fit_network(const struct config *config, const struct settings *settings,
                              struct error *error);

/* The channel of the output's node on which it estimates the talker. Fails if there is none such.
 */
enum status bands_find_channel(const struct config *config, const struct output_config *output,
                               const struct input_shape *shape, size_t *channel,
                               struct error *error);

/* The signals that a node with so many channels sends. A saved filter needs one for each target. */
size_t bands_signals_sent(const struct config *config, size_t directions, size_t channels);
/* The frame of a run at this rate: that of the settings, or else the default. */
size_t bands_frame(const struct settings *settings, double rate);
