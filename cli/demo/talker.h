/* A made-up talker, who says sentences of nonsense syllables with pauses between them. */
#pragma once

#include "base/random.h"
#include "demo/sound.h"

/* Fills a silent sound. Its level is arbitrary. */
void talker_speak(struct sound sound, struct random *random);
