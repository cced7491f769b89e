/* Any bytes are samples or get a message, and the same however they are cut into pieces. In a live
 * run they are never a fault. */
#include <math.h>
#include <stdlib.h>

#include "base/bounds.h"
#include "fuzz.h"
#include "stream/formats/format.h"
#include "stream/source/decoding.h"

#define MOST_ROWS 600
#define KEYS_MARK 2 /* an input that begins with this byte is a table, after two bytes of keys */
#define KEYS_BYTES 3

/* How the stream is configured. */
struct keys {
    struct stream_spec spec;
    uint64_t file_size; /* 0 for a pipe */
};

struct decoded {
    struct matrix rows;
    enum status status;
    bool dropped_bytes; /* all that had arrived, so that the rows do depend on the cuts */
};

/* Takes any keys off the front of the input. */
static struct keys take_keys(struct span *all)
{
    static struct selector missing[] = {{"NA", false}, {"-999", false}};
    if (all->size <= KEYS_BYTES || all->data[0] != KEYS_MARK)
        return (struct keys){0};
    unsigned first = all->data[1], second = all->data[2];
    span_advance(all, KEYS_BYTES);
    return (struct keys){.spec = {.format = &format_csv,
                                  .separator = "\0\0\0,;\t |"[first % 8],
                                  .decimal = "\0\0.,"[first / 8 % 4],
                                  .header = (enum header_rule)(first / 32 % 4),
                                  .empty_rows = (enum empty_rows)(second % 3),
                                  .missing = missing,
                                  .missing_count = second / 3 % 3},
                         .file_size = first >= 128 ? all->size : 0};
}

/* The first channel, and the last or the annotations. */
static void pick(struct decoder *decoder, size_t *picks)
{
    size_t last = decoder->layout.width - 1;
    picks[0] = 0;
    decoder->layout.rate = decoder->layout.width == 0 ? 100 : decoder->layout.rate;
    picks[1] = decoder->layout.annotated ? decoder->layout.width
               : decoder->layout.rates && decoder->layout.rates[last] != decoder->layout.rates[0]
                   ? 0
                   : last;
    decoder->picks = picks;
    decoder->labels = decoder->spec;
    decoder->pick_count = 2;
    decoder->classes = decoder->layout.annotated ? decoder->spec->classes : NULL;
    decoder->layout.rate = decoder->layout.rates ? decoder->layout.rates[0] : decoder->layout.rate;
}

static struct decoded decode(struct arena *arena, struct keys keys, struct span all, size_t piece)
{
    bool is_raw = all.size > 0 && all.data[0] == 1;
    const struct format *format = is_raw ? &format_s16 : keys.spec.format;
    struct selector classes[] = {{"T1", false}, {"T2", false}};
    struct stream_spec spec = keys.spec;
    spec.width = is_raw ? 3 : 0;
    spec.classes = classes;
    struct decoder decoder = {.spec = &spec,
                              .name = "in",
                              .arena = arena,
                              .fd = -1,
                              .file_size = is_raw ? 0 : keys.file_size};
    decoder.census = arena_take(arena, 1, sizeof *decoder.census);
    struct matrix rows = matrix_zeros(arena, MOST_ROWS, 2);
    struct error error = {0};
    size_t taken = 0, filled = 0, arrived = 0, picks[2];
    for (bool last = false; !last && error.status == STATUS_OK && filled < rows.rows;) {
        last = arrived == all.size;
        arrived = min_size(arrived + piece, all.size);
        struct span bytes = {arena_copy(arena, all.data + taken, arrived - taken, 1),
                             arrived - taken};
        spec.format = format = format ? format : format_detect(bytes, last, "in");
        if (format && !decoder.has_layout)
            format->read_header(&decoder, &bytes, last, &error);
        if (format && decoder.has_layout && error.status == STATUS_OK) {
            pick(&decoder, picks);
            format->read_rows(&decoder, &bytes, last, samples_of(rows), &filled, &error);
        }
        taken = arrived - bytes.size;
    }
    if (error.status != STATUS_OK && error.text[0] == '\0')
        abort();
    return (struct decoded){matrix_rows(rows, 0, filled),
                            filled < rows.rows ? error.status : STATUS_OK, false};
}

/* The size of the input chooses more keys, and whether a writer ends half way through it. */
static struct decoded decode_live(struct arena *arena, struct keys keys, struct span all,
                                  size_t piece)
{
    struct selector names[] = {{"c1", false}, {"c2", false}};
    struct stream_spec spec = keys.spec;
    spec.path = "in";
    spec.channels = names;
    spec.channel_count = all.size % 3;
    spec.clock = all.size % 5 == 0 ? CLOCK_TIME : CLOCK_NONE;
    struct decoding decoding = {
        .reopens = true,
        .outlasts_faults = true,
        .decoder = {.spec = &spec,
                    .name = "in",
                    .arena = arena,
                    .fd = -1,
                    .file_size = keys.file_size,
                    .live = true,
                    .starts_mid_row = all.size % 7 == 0 && keys.file_size == 0}};
    struct decoded result = {.rows = matrix_zeros(arena, MOST_ROWS, 2)};
    struct error error;
    size_t filled = 0, picks[2] = {0}, joint = all.size % 4 == 0 ? all.size / 2 : 0;
    for (size_t at = 0, size; at < all.size && filled < MOST_ROWS; at += size) {
        size = min_size(piece, (at < joint ? joint : all.size) - at);
        bool ended = at + size == joint;
        decoding_compact(&decoding);
        buffer_append(&decoding.bytes, all.data + at, size);
        if (decoding_read_layout(&decoding, ended, &error) != STATUS_OK)
            abort();
        if (decoding.decoder.first_layout && !decoding.picks) {
            picks[1] = decoding.layout.rates ? 0 : decoding.layout.width - 1;
            struct source_selection selection = {
                .picks = picks, .count = 2, .has_clock = spec.clock != CLOCK_NONE};
            if (decoding_select(&decoding, selection, &error) != STATUS_OK)
                break;
        }
        if (decoding.picks && decoding_read_rows(&decoding, ended, samples_of(result.rows), &filled,
                                                 &error) != STATUS_OK)
            abort();
        result.dropped_bytes |=
            (decoding.format && decoding.format != &format_csv) ||
            (decoding.refusal.status != STATUS_OK && !decoding.decoder.has_layout);
        if (ended)
            decoding_end_writer(&decoding);
    }
    decoding_free(&decoding);
    result.rows = matrix_rows(result.rows, 0, filled);
    return result;
}

static void compare(struct decoded whole, struct decoded cut)
{
    if (whole.dropped_bytes || cut.dropped_bytes)
        return;
    if (whole.status != cut.status || whole.rows.rows != cut.rows.rows)
        abort();
    for (size_t row = 0; row < whole.rows.rows; row++)
        for (size_t c = 0; c < 2; c++)
            if (AT(whole.rows, row, c) != AT(cut.rows, row, c) &&
                !(isnan(AT(whole.rows, row, c)) && isnan(AT(cut.rows, row, c))))
                abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct arena arena = {0};
    struct span all = {data, size};
    struct keys keys = take_keys(&all);
    size_t piece = 1 + size / 16 + size % 7;
    compare(decode(&arena, keys, all, size + 1), decode(&arena, keys, all, piece));
    compare(decode_live(&arena, keys, all, size + 1), decode_live(&arena, keys, all, piece));
    arena_free(&arena);
    return 0;
}
