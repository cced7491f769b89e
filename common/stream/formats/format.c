/* The table of formats. A file's content says more than its name, so magic bytes come first. */
#include "stream/formats/format.h"

#include <string.h>
#include <strings.h>

#include "base/bounds.h"
#include "stream/formats/edf.h"

const struct format *const formats[] = {&format_csv, &format_wav,         &format_edf, &format_bdf,
                                        &format_npy, &format_f32,         &format_f64, &format_s16,
                                        &format_s32, &format_brainvision, &format_xdf, NULL};

const struct format *format_of_path(const char *path)
{
    const char *dot = strrchr(path, '.');
    for (size_t i = 0; dot && formats[i]; i++)
        if (strcasecmp(dot + 1, formats[i]->name) == 0)
            return formats[i];
    return NULL;
}

/* A padded table of text may begin as EDF does, but has a line end where EDF's header has none. */
#define CLUE_BYTES 256

const struct format *format_detect(struct span bytes, bool last, const char *path)
{
    for (const struct format *const *format = formats; *format; format++) {
        for (const char *const *mark = (*format)->marks; *mark; mark++) {
            size_t length = strlen(*mark), seen = min_size(bytes.size, length);
            size_t clue = min_size(bytes.size, CLUE_BYTES);
            bool padded = (*mark)[length - 1] == ' ';
            if ((seen > 0 && memcmp(bytes.data, *mark, seen) != 0) ||
                (padded && clue > 0 &&
                 (memchr(bytes.data, '\n', clue) || memchr(bytes.data, '\r', clue))))
                continue;
            if (bytes.size >= (padded ? CLUE_BYTES : length))
                return *format;
            if (!last) /* the bytes so far are the start of this mark */
                return NULL;
        }
    }
    /* The header of EDF is printable but for its first byte, and has no line end. */
    size_t printable = 1;
    while (printable < min_size(bytes.size, CLUE_BYTES) && bytes.data[printable] >= ' ')
        printable++;
    if (printable == bytes.size && printable < CLUE_BYTES && bytes.data[0] >= ' ' && !last)
        return NULL;
    if (printable == CLUE_BYTES && bytes.data[0] >= ' ' && edf_header_adds_up(bytes.data))
        return format_of_path(path) == &format_bdf ? &format_bdf : &format_edf;
    const struct format *named = format_of_path(path);
    return named && !named->raw ? named : &format_csv;
}

#define FORM_AT 8
#define FORM_BYTES 4
/* Samples often end in a mark's first byte, and holding them back for that would delay them. */
#define LEAST_CLUE 2

/* Whether the bytes, as far as they go, are what a header with this mark begins with. */
static bool agrees(const struct format *format, const char *mark, struct span bytes)
{
    return memcmp(bytes.data, mark, min_size(bytes.size, strlen(mark))) == 0 &&
           (!format->form || bytes.size <= FORM_AT ||
            memcmp(bytes.data + FORM_AT, format->form,
                   min_size(bytes.size - FORM_AT, FORM_BYTES)) == 0);
}

size_t format_find_header(const struct format *format, struct span bytes, bool *is_sure)
{
    size_t first = bytes.size;
    *is_sure = false;
    for (const char *const *mark = format->marks; *mark; mark++) {
        for (size_t at = 0; at < first; at++) {
            const uint8_t *found = memmem(bytes.data + at, bytes.size - at, *mark, LEAST_CLUE);
            at = found ? (size_t)(found - bytes.data) : first;
            if (at < first && agrees(format, *mark, (struct span){found, bytes.size - at})) {
                first = at;
                *is_sure = bytes.size - at >= (format->form ? FORM_AT + FORM_BYTES : strlen(*mark));
            }
        }
    }
    return first;
}
