/* Sends and reads the hello message that opens a connection. */
#include "net/greeting.h"

void greeting_send(struct connection *connection, const struct fingerprint *own, const char *name)
{
    struct buffer frame = {0};
    struct message message = {.type = MESSAGE_HELLO, .hello = {name, *own, COMPATIBLE_VERSIONS}};
    connection_send(connection, frame_encode(&frame, &message));
    buffer_free(&frame);
}

enum status greeting_read(struct span frame, const struct fingerprint *own,
                          struct greeting *greeting, struct error *error)
{
    struct arena arena = {0};
    struct message message;
    if (!greeting_has_hello_type(frame))
        return failure(error, "it does not speak the dasf protocol");
    enum status status = frame_decode(&arena, frame, 1, &message, error);
    if (status == STATUS_OK) {
        text_copy(greeting->name, sizeof greeting->name, message.hello.name);
        greeting->difference = fingerprint_difference(own, &message.hello.fingerprint);
    }
    arena_free(&arena);
    return status;
}

/* Every version of the protocol keeps a frame's length, version and type in the same bytes, and
 * gives the hello the same type. */
bool greeting_has_hello_type(struct span frame)
{
    return frame.size >= FRAME_LENGTH_BYTES + 2 &&
           frame.data[FRAME_LENGTH_BYTES + 1] == MESSAGE_HELLO;
}
