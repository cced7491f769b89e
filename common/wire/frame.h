/* Messages to frames and back. A frame is a 32-bit little-endian length of all that follows, a byte
 * of protocol version, a byte of message type, and the message's fields in msgpack. */
#pragma once

#include "wire/message.h"

#define PROTOCOL_VERSION 1
#define FRAME_LENGTH_BYTES 4

/* Replaces what the buffer held, and returns its bytes. */
struct span frame_encode(struct buffer *buffer, const struct message *message);

/* The size of the whole frame that starts here, or 0 if too little has arrived to tell. */
uint64_t frame_size(struct span bytes);

/* Takes one whole frame. The message lives in the arena, and names only nodes below `node_count`.
 */
enum status frame_decode(struct arena *arena, struct span frame, size_t node_count,
                         struct message *message, struct error *error);

/* Whether this is a gather, and of which step, without decoding the rest. */
bool frame_is_gather(struct span frame, struct stamp *stamp);
