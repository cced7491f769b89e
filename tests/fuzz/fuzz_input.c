/* Any bytes are samples or get a message, and the same however they are cut into pieces. */
#include <math.h>
#include <stdlib.h>

#include "base/bounds.h"
#include "fuzz.h"
#include "stream/formats/format.h"

#define MOST_ROWS 600

struct decoded {
    struct matrix rows;
    enum status status;
};

/* The first channel, and the last or the annotations. */
static void pick(struct decoder *decoder, size_t *picks)
{
    static const struct selector classes[] = {{"T1", false}, {"T2", false}};
    size_t last = decoder->layout.width - 1;
    picks[0] = 0;
    picks[1] = decoder->layout.annotated ? decoder->layout.width
               : decoder->layout.rates && decoder->layout.rates[last] != decoder->layout.rates[0]
                   ? 0
                   : last;
    decoder->picks = picks;
    decoder->pick_count = 2;
    decoder->classes = decoder->layout.annotated ? classes : NULL;
    decoder->layout.rate = decoder->layout.rates ? decoder->layout.rates[0] : decoder->layout.rate;
}

static struct decoded decode(struct arena *arena, struct span all, size_t piece)
{
    const struct format *format = all.size > 0 && all.data[0] == 1 ? &format_s16 : NULL;
    struct stream_spec spec = {.width = format ? 3 : 0};
    struct decoder decoder = {.spec = &spec, .name = "in", .arena = arena, .fd = -1};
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
                            filled < rows.rows ? error.status : STATUS_OK};
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct arena arena = {0};
    struct decoded whole = decode(&arena, (struct span){data, size}, size + 1);
    struct decoded cut = decode(&arena, (struct span){data, size}, 1 + size / 16 + size % 7);
    if (whole.status != cut.status || whole.rows.rows != cut.rows.rows)
        abort();
    for (size_t row = 0; row < whole.rows.rows; row++)
        for (size_t c = 0; c < 2; c++)
            if (AT(whole.rows, row, c) != AT(cut.rows, row, c) &&
                !(isnan(AT(whole.rows, row, c)) && isnan(AT(cut.rows, row, c))))
                abort();
    arena_free(&arena);
    return 0;
}
