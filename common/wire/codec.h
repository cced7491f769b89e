/* Fields to msgpack and back, through the same calls, so that one function describes a message in
 * both directions. A message is a flat run of msgpack scalars. A list is its count and then its
 * items: msgpack's own arrays and maps are refused, because its unpacker reserves memory for
 * whatever count they claim.
 *
 * After a fault, reading yields zeros, and `broken` is set. */
#pragma once

#include "base/buffer.h"
#include "math/samples.h"

/* The parts of a frame that a run's budget counts apart, in bytes. */
struct frame_measure {
    size_t trace_bytes; /* that are there only because somebody wants a trace */
    size_t row_bytes;   /* of samples to learn from */
};

struct codec {
    struct buffer *out; /* NULL when reading */
    struct span in;
    struct arena *arena; /* holds all that is read */
    size_t node_count;
    unsigned version; /* of the protocol or checkpoint that is being read */
    bool rounds;      /* measures and small matrices are written in single precision */
    bool broken;
    struct frame_measure measure;
};

/* Whether the message has the fields that this version added at its end. Where it
 * lacks them, they stay zero. */
static inline bool codec_has_fields_of(const struct codec *codec, unsigned version)
{
    return codec->out || codec->version >= version;
}

void codec_whole(struct codec *codec, uint64_t *value);
void codec_size(struct codec *codec, size_t *value, size_t most);
/* A node's index, below the codec's node count. The second also allows NO_NODE. */
void codec_node(struct codec *codec, size_t *node);
void codec_node_or_none(struct codec *codec, size_t *node);
void codec_flag(struct codec *codec, bool *value);
void codec_real(struct codec *codec, double *value);
/* A real that may lose all but its first 24 bits, if the codec `rounds`. */
void codec_measure(struct codec *codec, double *value);
/* NULL is written as empty. What is read has been made printable. */
void codec_text(struct codec *codec, const char **text);
void codec_bytes(struct codec *codec, uint8_t **data, size_t *size);
/* Only finite numbers pass. */
void codec_matrix(struct codec *codec, struct matrix *matrix);
/* The same in fewer bytes, for a matrix whose numbers are measures. */
void codec_small_matrix(struct codec *codec, struct matrix *matrix);

/* For bytes whose length is not known beforehand: append them to `out` between these two. */
size_t codec_begin_bytes(struct codec *codec);
void codec_end_bytes(struct codec *codec, size_t mark);
/* Reads bytes without copying them. */
struct span codec_take_bytes(struct codec *codec);
/* A number that grows by one with each byte that is written or read. */
size_t codec_position(const struct codec *codec);

unsigned codec_choice(struct codec *codec, unsigned value, unsigned count);
#define CODEC_ENUM(codec, field, count) ((field) = codec_choice(codec, field, count))

/* Codes the count, and returns the items: those given, or zeroed room to read them into. */
void *codec_list(struct codec *codec, void *items, size_t *count, size_t item_size, size_t most);
#define CODEC_LIST(codec, items, count, most, code_item)                                           \
    do {                                                                                           \
        (items) = codec_list(codec, items, &(count), sizeof *(items), most);                       \
        for (size_t item = 0; item < (count); item++)                                              \
            code_item(codec, &(items)[item]);                                                      \
    } while (0)
