/* Every message's fields, in the order in which they travel. */
#pragma once

#include "wire/message.h"

/* Writes or reads all fields but the type. */
void message_code(struct codec *codec, struct message *message);
