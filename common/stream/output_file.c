/* A file is taken for the encoder's own only if its whole header is one that the encoder writes. So
 * another width, precision, rate or list of columns is noticed, whatever the format. */
#include "stream/output_file.h"

#include <assert.h>
#include <string.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "base/bounds.h"
#include "stream/formats/pcm.h"

#define LABEL_NAME "user.dasf.rows"
#define LONGEST_CELL ((size_t)32) /* bytes of a number in a table of text, with its separator */
#define SPARE_TAIL (64 * KIB)

struct label {
    uint64_t first_sample, width;
};

void output_file_label(int fd, const struct encoder *encoder, uint64_t first_sample)
{
    struct label label = {first_sample, encoder->width};
    fsetxattr(fd, LABEL_NAME, &label, sizeof label, 0);
}

size_t output_row_bytes(const struct format *format, const struct encoder *encoder)
{
    static const double zeros[MAX_FILTER_ROWS];
    struct buffer row = {0};
    assert(encoder->width <= MAX_FILTER_ROWS);
    format->write_row(encoder, 0, zeros, &row);
    size_t size = row.size;
    buffer_free(&row);
    return max_size(size, 1);
}

/* Reads `size` bytes of the file into `room`. The span is empty unless all were there. */
static struct span read_at(int fd, off_t offset, size_t size, struct buffer *room)
{
    uint8_t *data = buffer_reserve(room, size);
    return (struct span){data, pread(fd, data, size, offset) == (ssize_t)size ? size : 0};
}

/* The rows that a header promises, or 0. After a crash the file may hold more. */
static uint64_t promised_rows(const struct format *format, struct span header, off_t file_size)
{
    struct arena arena = {0};
    struct stream_spec spec = {0};
    struct decoder decoder = {
        .spec = &spec, .name = "", .arena = &arena, .fd = -1, .file_size = (uint64_t)file_size};
    struct error ignored;
    bool counted = format->read_header(&decoder, &header, true, &ignored) == STATUS_OK &&
                   decoder.pcm && decoder.pcm->count != ROWS_UNKNOWN;
    uint64_t rows = counted ? decoder.pcm->count : 0;
    arena_free(&arena);
    return rows;
}

/* Whether the file begins with the encoder's header, which is then `*size` bytes long. */
static bool has_own_header(int fd, const struct format *format, const struct encoder *encoder,
                           off_t file_size, off_t *size)
{
    *size = 0;
    if (!format->write_header)
        return true;
    struct buffer own = {0}, room = {0};
    format->write_header(encoder, 0, &own);
    struct span found = read_at(fd, 0, own.size, &room);
    if (format->header_counts_rows) {
        own.size = 0;
        format->write_header(encoder, promised_rows(format, found, file_size), &own);
    }
    bool alike = found.size == own.size && memcmp(found.data, own.data, own.size) == 0;
    *size = (off_t)own.size;
    buffer_free(&own);
    buffer_free(&room);
    return alike;
}

/* The tail that is read must hold the last whole row, and a broken one after it. */
static bool find_last_row(int fd, const struct format *format, const struct encoder *encoder,
                          off_t file_size, struct output_extent *extent)
{
    struct buffer room = {0};
    off_t length = (off_t)(SPARE_TAIL + 2 * LONGEST_CELL * encoder->width);
    off_t from = file_size > length ? file_size - length : 0;
    struct span tail = read_at(fd, from, (size_t)(file_size - from), &room);
    bool found = format->find_end(&tail, &extent->next_sample);
    extent->size = from + (off_t)tail.size;
    buffer_free(&room);
    return found;
}

bool output_file_measure(int fd, const struct format *format, const struct encoder *encoder,
                         struct output_extent *extent)
{
    off_t file_size = lseek(fd, 0, SEEK_END), header;
    *extent = (struct output_extent){0};
    if (file_size <= 0 || !has_own_header(fd, format, encoder, file_size, &header))
        return false;
    if (format->find_end)
        return find_last_row(fd, format, encoder, file_size, extent);
    struct label label;
    if (fgetxattr(fd, LABEL_NAME, &label, sizeof label) != sizeof label)
        label = (struct label){0, encoder->width};
    off_t row_bytes = (off_t)output_row_bytes(format, encoder);
    off_t rows = (file_size - header) / row_bytes;
    *extent = (struct output_extent){header + rows * row_bytes, label.first_sample,
                                     label.first_sample + (uint64_t)rows};
    return label.width == encoder->width;
}
