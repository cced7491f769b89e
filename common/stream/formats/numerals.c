/* Digits are grouped only as a locale would group them: by one kind of mark, in threes, or in twos
 * before the last three as in India. So a date or a version is never taken for a number. */
#include "stream/formats/numerals.h"

#include <ctype.h>
#include <string.h>

#include "base/bounds.h"

#define LONGEST_GROUPED 64

static size_t count_digits(const char *at, const char *end)
{
    size_t count = 0;
    while (at + count < end && isdigit((unsigned char)at[count]))
        count++;
    return count;
}

static bool starts_with(const char *at, const char *end, const char *text)
{
    return (size_t)(end - at) >= strlen(text) && memcmp(at, text, strlen(text)) == 0;
}

static size_t sign_length(struct cell cell)
{
    if (starts_with(cell.text, cell.text + cell.length, "\u2212")) /* the typographic minus */
        return strlen("\u2212");
    return cell.length > 0 && (cell.text[0] == '-' || cell.text[0] == '+');
}

/* The thousands mark that the text starts with, or NULL. */
static const char *thousands_mark(const char *at, const char *end, char decimal)
{
    /* The last two are a no-break space and an apostrophe in Windows-1252. */
    static const char *const marks[] = {",",      ".",      " ",      "'",    "_",   "\u00a0",
                                        "\u202f", "\u2009", "\u2019", "\xa0", "\x92"};
    for (size_t i = 0; i < COUNT_OF(marks); i++)
        if (marks[i][0] != decimal && starts_with(at, end, marks[i]))
            return marks[i];
    return NULL;
}

static bool read_grouped(struct cell cell, char decimal, double *value)
{
    const char *start = cell.text + sign_length(cell), *end = cell.text + cell.length;
    size_t leading = count_digits(start, end), size = 0, inner_size = 0;
    if (leading == 0 || leading > 3 || *start == '0' || cell.length > LONGEST_GROUPED)
        return false;
    const char *at = start + leading, *mark = thousands_mark(at, end, decimal);
    char plain[LONGEST_GROUPED];
    size_t length = (size_t)(at - cell.text);
    memcpy(plain, cell.text, length);
    for (; mark && starts_with(at, end, mark); at += size, length += size) {
        if (size > 0 && (size < leading || (inner_size > 0 && size != inner_size)))
            return false;
        inner_size = size;
        at += strlen(mark);
        size = count_digits(at, end);
        if (size != 2 && size != 3)
            return false;
        memcpy(plain + length, at, size);
    }
    if (size != 3 || (at < end && *at != decimal) || (inner_size == 2 && *mark != ','))
        return false;
    memcpy(plain + length, at, (size_t)(end - at));
    return cell_number((struct cell){plain, length + (size_t)(end - at)}, &decimal, value);
}

bool numeral_read(struct cell cell, char decimal, double *value)
{
    return cell_number(cell, &decimal, value) || read_grouped(cell, decimal, value);
}

struct numeral numeral_of(struct cell cell)
{
    struct numeral numeral = {0};
    bool has_point = memchr(cell.text, '.', cell.length);
    bool has_mark = has_point || memchr(cell.text, ',', cell.length);
    char mark = has_point ? '.' : ',';
    double other_value = 0;
    bool fits = numeral_read(cell, mark, &numeral.value);
    bool other_fits = has_mark && numeral_read(cell, other_mark(mark), &other_value);
    numeral.is_number = fits || other_fits;
    if (fits && other_fits)
        numeral.doubtful = mark;
    else if (has_mark && numeral.is_number)
        numeral.proves = (char)(fits ? mark : other_mark(mark));
    numeral.value = fits ? numeral.value : other_value;
    return numeral;
}

bool numeral_is_integer(struct cell cell)
{
    size_t sign = sign_length(cell);
    return cell.length > sign &&
           sign + count_digits(cell.text + sign, cell.text + cell.length) == cell.length;
}
