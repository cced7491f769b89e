/* Made-up noises of a room. Each function fills a sound, at an arbitrary level. */
#pragma once

#include "base/random.h"
#include "demo/sound.h"

void noise_of_fan(struct sound sound, struct random *random);
void noise_of_street(struct sound sound, struct random *random);
void noise_of_tap(struct sound sound, struct random *random);
/* White, as a microphone's own noise is. */
void noise_of_electronics(struct sound sound, struct random *random);
