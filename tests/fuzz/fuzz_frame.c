/* Any bytes are refused as a frame, or give a message that can be sent on. The input is the frame's
 * type and fields. They are also tried as a checkpoint, and as coded spectra. */
#include <stdlib.h>

#include "base/bounds.h"
#include "fuzz.h"
#include "wire/checkpoint.h"
#include "wire/frame.h"
#include "wire/spectrum_codec.h"
#include "wire/step_messages.h"

#define NODES 5

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct arena arena = {0};
    struct buffer frame = {0}, again = {0};
    struct message message;
    struct error error;
    buffer_append(&frame, &(uint32_t){(uint32_t)size + 1}, FRAME_LENGTH_BYTES);
    buffer_append(&frame, &(uint8_t){PROTOCOL_VERSION}, 1);
    buffer_append(&frame, data, size);
    frame_is_gather(buffer_span(&frame), &(struct stamp){0});
    bool is_valid = frame_decode(&arena, buffer_span(&frame), NODES, &message, &error) == STATUS_OK;
    if (is_valid && message.type == MESSAGE_ORDER) { /* as a relay passes it on */
        const struct token before = {.sizes.outputs = 1, .steps.count = 1, .solved = true};
        order_expand(&message.order, (struct step){.tasks = TASK_LEARN}, &before);
        order_abbreviate(&message.order, (struct step){.tasks = TASK_LEARN}, &before);
    }
    for (int rounds = 0; rounds < 2 && is_valid; rounds++) {
        struct span sent =
            frame_encode_measured(&again, &message, rounds, &(struct frame_measure){0});
        if (frame_decode(&arena, sent, NODES, &message, &error) != STATUS_OK)
            abort();
    }
    frame_decode(&arena, (struct span){data, size}, MAX_NODES, &message, &error);
    float complex values[2 * 33];
    spectra_decode(&arena, (struct span){data, size}, (struct spectra){values, 2, 33});
    checkpoint_decode(&arena, (struct span){data, size}, &(struct checkpoint){0}, &error);
    buffer_free(&frame);
    buffer_free(&again);
    arena_free(&arena);
    return 0;
}
