/* A line is a sample, or in a vectorized file a channel. Blanks or semicolons part the values. In a
 * sample's line commas may too, as the number of channels then shows any decimal comma up. */
#include "stream/formats/brainvision_ascii.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#include "base/bounds.h"
#include "base/encoding.h"
#include "base/number.h"
#include "base/text.h"

#define MAX_ASCII_BYTES (1024 * MIB)

/* Appends a line's values. Returns the first word that is no number, or NULL. */
static const char *read_line(const struct brainvision_header *header, char *line,
                             struct buffer *values)
{
    const char *separators = header->decimal == '.' && !header->is_vectorized ? " \t;," : " \t;";
    char *rest;
    uint64_t column = 0;
    for (char *word = strtok_r(line, separators, &rest); word;
         word = strtok_r(NULL, separators, &rest)) {
        char *mark = strchr(word, header->decimal);
        double value = NAN;
        if (column++ < header->skipped_columns)
            continue;
        if (mark)
            *mark = '.';
        if (!number_parse(word, strlen(word), &value) && strcasecmp(word, "NaN") != 0)
            return word;
        buffer_append(values, &value, sizeof value);
    }
    return NULL;
}

static enum status read_lines(const struct brainvision_header *header, const char *path, char *text,
                              struct buffer *values, uint64_t *points, bool *is_cut,
                              struct error *error)
{
    size_t width = header->layout.width, wanted = header->is_vectorized ? 0 : width, lines = 0;
    for (size_t number = 1; *text != '\0'; number++) {
        char *line = text, *end = text + strcspn(text, "\r\n");
        bool is_unended = *end == '\0';
        text = end + (end[0] == '\r' && end[1] == '\n') + !is_unended;
        *end = '\0';
        size_t before = values->size;
        const char *odd = number > header->skipped_lines ? read_line(header, line, values) : NULL;
        size_t count = (values->size - before) / sizeof(double);
        wanted = wanted == 0 ? count : wanted;
        *is_cut = is_unended && !header->is_vectorized && lines > 0 && (odd || count > 0) &&
                  (count < wanted || lines + 1 < header->points);
        if (odd && !*is_cut)
            return bad_input(error,
                             "%s:%zu: \"%.40s\" is no number; check DecimalSymbol, SkipLines and "
                             "SkipColumns in %s",
                             path, number, odd, header->path);
        if (count > 0 && count != wanted && !*is_cut)
            return bad_input(error,
                             "%s:%zu: there are %zu values, not %zu; the file is damaged, or "
                             "DecimalSymbol or SkipColumns is wrong in %s",
                             path, number, count, wanted, header->path);
        lines += count > 0 && !*is_cut;
    }
    if (header->is_vectorized && lines != width)
        return bad_input(error, "%s has %zu line%s of values, but %s has %zu channels", path, lines,
                         plural(lines), header->path, width);
    *points = header->is_vectorized ? wanted : lines;
    return STATUS_OK;
}

enum status brainvision_read_ascii(const struct brainvision_header *header, const char *path,
                                   struct buffer *values, uint64_t *points, bool *is_cut,
                                   struct error *error)
{
    struct buffer bytes = {0};
    enum status status = buffer_read_file(&bytes, path, MAX_ASCII_BYTES, error);
    if (status == STATUS_OK && bytes.size > 0 && memchr(bytes.data, '\0', bytes.size))
        status = bad_input(error, "%s is binary, but the DataFormat in %s is ASCII; mend that line",
                           path, header->path);
    if (status == STATUS_OK) {
        buffer_append(&bytes, "", 1);
        struct span text = buffer_span(&bytes);
        if (text.size > ENCODING_CLUE_BYTES)
            encoding_detect(&text); /* skips a byte-order mark */
        status = read_lines(header, path, (char *)text.data, values, points, is_cut, error);
    }
    buffer_free(&bytes);
    return status;
}
