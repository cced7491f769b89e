#include "wire/checkpoint.h"

#include <string.h>

#include "base/bounds.h"
#include "base/random.h"
#include "wire/fields.h"

static const char mark[] = "dasf-checkpoint\n";

#define MARK_BYTES (sizeof mark - 1)

/* This layout is stored, so it does not follow that of the messages. */
static void code_checkpoint(struct codec *codec, struct checkpoint *checkpoint)
{
    codec_text(codec, &checkpoint->node);
    CODEC_LIST(codec, checkpoint->network, checkpoint->node_count, MAX_NODES, codec_text);
    codec_text(codec, &checkpoint->kind);
    codec_size(codec, &checkpoint->taps, MAX_FILTER_ROWS);
    codec_whole(codec, &checkpoint->iteration);
    for (enum side side = 0; side < SIDES; side++) {
        struct shown_filter *filter = &checkpoint->filters[side];
        CODEC_LIST(codec, filter->channels, filter->channel_count, MAX_FILTER_ROWS, codec_text);
        codec_matrix(codec, &filter->block);
    }
    if (!codec_has_fields_of(codec, 2))
        return;
    for (enum side side = 0; side < SIDES; side++)
        codec_matrix(codec, &checkpoint->filters[side].patterns);
    codec_whole(codec, &checkpoint->mode);
    codec_flag(codec, &checkpoint->learn);
    codec_whole(codec, &checkpoint->filter_hash);
    if (codec_has_fields_of(codec, 3))
        code_band_block(codec, &checkpoint->filters[SIDE_MAIN]);
}

static uint64_t hash_of(struct span bytes)
{
    uint64_t hash = 0;
    for (size_t i = 0; i < bytes.size; i++)
        hash = hash_number(hash, bytes.data[i]);
    return hash;
}

void checkpoint_encode(struct buffer *buffer, struct checkpoint checkpoint)
{
    buffer->size = 0;
    buffer_append(buffer, mark, MARK_BYTES);
    buffer_append(buffer, &(uint8_t){CHECKPOINT_VERSION}, 1);
    code_checkpoint(&(struct codec){.out = buffer}, &checkpoint);
    uint64_t hash = hash_of(buffer_span(buffer));
    buffer_append(buffer, &hash, sizeof hash);
}

enum status checkpoint_decode(struct arena *arena, struct span bytes, struct checkpoint *checkpoint,
                              struct error *error)
{
    uint64_t hash;
    if (bytes.size < MARK_BYTES + 1 + sizeof hash || memcmp(bytes.data, mark, MARK_BYTES) != 0)
        return bad_input(error, "it is damaged");
    if (bytes.data[MARK_BYTES] > CHECKPOINT_VERSION)
        return bad_input(error, "it has version %d, and this dasf reads up to version %d",
                         bytes.data[MARK_BYTES], CHECKPOINT_VERSION);
    bytes.size -= sizeof hash;
    memcpy(&hash, bytes.data + bytes.size, sizeof hash);
    struct codec codec = {.in = bytes,
                          .arena = arena,
                          .version = bytes.data[MARK_BYTES],
                          .broken = hash != hash_of(bytes)};
    span_advance(&codec.in, MARK_BYTES + 1);
    *checkpoint = (struct checkpoint){0};
    code_checkpoint(&codec, checkpoint);
    return codec.broken || codec.in.size > 0 ? bad_input(error, "it is damaged") : STATUS_OK;
}
