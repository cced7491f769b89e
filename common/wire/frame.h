/* Messages to frames and back. A frame is a 32-bit little-endian length of all that follows, a byte
 * of protocol version, a byte of message type, and the message's fields in msgpack. Those six bytes
 * are the same in every version, so any two versions can name each other.
 *
 * Any change to the bytes raises PROTOCOL_VERSION: tests/unit/test_frames.c sees to that. A version
 * that only adds fields at the end of messages, which an earlier one may safely ignore, also raises
 * COMPATIBLE_VERSIONS and codes those fields under `codec_has_fields_of`. The two then work
 * together, and hosts can be upgraded one by one. Any other change sets COMPATIBLE_VERSIONS to 0.
 */
#pragma once

#include "wire/message.h"

#define PROTOCOL_VERSION 7
/* How many versions before this one work with it. Its hello says so to those that are earlier. */
#define COMPATIBLE_VERSIONS 0

#define FRAME_LENGTH_BYTES 4

/* Replaces what the buffer held, and returns its bytes. */
struct span frame_encode(struct buffer *buffer, const struct message *message);
/* The same. With `rounds`, measures and small matrices travel in single precision. */
struct span frame_encode_measured(struct buffer *buffer, const struct message *message, bool rounds,
                                  struct frame_measure *measure);

/* The size of the whole frame that starts here, or 0 if too little has arrived to tell. */
uint64_t frame_size(struct span bytes);

/* Takes one whole frame. The message lives in the arena, and names only nodes below `node_count`.
 * Fields that a later version has added at the end are skipped. Fails with STATUS_BAD_INPUT for a
 * version that does not work with this one, and otherwise with STATUS_FAILED. */
enum status frame_decode(struct arena *arena, struct span frame, size_t node_count,
                         struct message *message, struct error *error);

/* Whether this is a gather, and of which step, without decoding the rest. */
bool frame_is_gather(struct span frame, struct stamp *stamp);
