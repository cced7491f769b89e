#include "wire/frame.h"

#include <string.h>

#include "wire/fields.h"
#include "wire/message_fields.h"

#define HEADER_BYTES (FRAME_LENGTH_BYTES + 2)

struct span frame_encode(struct buffer *buffer, const struct message *message)
{
    return frame_encode_measured(buffer, message, false, &(struct frame_measure){0});
}

struct span frame_encode_measured(struct buffer *buffer, const struct message *message, bool rounds,
                                  struct frame_measure *measure)
{
    struct codec codec = {.out = buffer, .rounds = rounds};
    uint8_t header[HEADER_BYTES] = {[FRAME_LENGTH_BYTES] = PROTOCOL_VERSION,
                                    (uint8_t)message->type};
    struct message copy =
        *message; /* the codec's calls also serve reading, so they take no const */
    buffer->size = 0;
    buffer_append(buffer, header, sizeof header);
    message_code(&codec, &copy);
    *measure = codec.measure;
    uint32_t length = (uint32_t)(buffer->size - FRAME_LENGTH_BYTES);
    memcpy(buffer->data, &length, sizeof length);
    return buffer_span(buffer);
}

uint64_t frame_size(struct span bytes)
{
    uint32_t length;
    if (bytes.size < sizeof length)
        return 0;
    memcpy(&length, bytes.data, sizeof length);
    return (uint64_t)length + FRAME_LENGTH_BYTES;
}

static struct codec body_of(struct span frame)
{
    span_advance(&frame, HEADER_BYTES);
    return (struct codec){.in = frame};
}

static enum status other_version(unsigned version, struct error *error)
{
    return bad_input(error,
                     "it speaks version %u of the protocol, not %d; run the same dasf everywhere",
                     version, PROTOCOL_VERSION);
}

/* Only a later version knows whether it works with this one. It says so in its hello, which comes
 * before any other frame. */
enum status frame_decode(struct arena *arena, struct span frame, size_t node_count,
                         struct message *message, struct error *error)
{
    if (frame.size < HEADER_BYTES || frame_size(frame) != frame.size)
        return failure(error, "it does not speak the dasf protocol");
    unsigned version = frame.data[FRAME_LENGTH_BYTES];
    if (version < PROTOCOL_VERSION - COMPATIBLE_VERSIONS)
        return other_version(version, error);
    struct codec codec = body_of(frame);
    codec.arena = arena;
    codec.node_count = node_count;
    codec.version = version;
    memset(message, 0, sizeof *message);
    message->type = frame.data[FRAME_LENGTH_BYTES + 1];
    message_code(&codec, message);
    message->measure = codec.measure;
    bool is_later = version > PROTOCOL_VERSION;
    if (is_later &&
        (codec.broken || (message->type == MESSAGE_HELLO &&
                          version - PROTOCOL_VERSION > message->hello.compatible_versions)))
        return other_version(version, error);
    if (codec.broken || (codec.in.size > 0 && !is_later))
        return failure(error, "it sent a malformed message");
    return STATUS_OK;
}

bool frame_is_gather(struct span frame, struct stamp *stamp)
{
    if (frame.size < HEADER_BYTES || frame.data[FRAME_LENGTH_BYTES + 1] != MESSAGE_GATHER)
        return false;
    struct codec codec = body_of(frame);
    code_stamp(&codec, stamp);
    return !codec.broken;
}
