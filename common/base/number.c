#include "base/number.h"

#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define LONGEST_NUMBER 400

struct scanner {
    const char *at, *end;
};

static bool take(struct scanner *scanner, char wanted)
{
    if (scanner->at == scanner->end || *scanner->at != wanted)
        return false;
    scanner->at++;
    return true;
}

/* Returns whether it is a minus. */
static bool take_sign(struct scanner *scanner)
{
    return !take(scanner, '+') && take(scanner, '-');
}

/* Appends digits to `value`, which wraps after 19 of them, and returns their count. */
static size_t take_digits(struct scanner *scanner, uint64_t *value)
{
    const char *first = scanner->at;
    for (; scanner->at < scanner->end && *scanner->at >= '0' && *scanner->at <= '9'; scanner->at++)
        *value = *value * 10 + (uint64_t)(*scanner->at - '0');
    return (size_t)(scanner->at - first);
}

static bool parse_slowly(const char *text, size_t length, double *value)
{
    char copy[LONGEST_NUMBER + 1];
    if (length > LONGEST_NUMBER)
        return false;
    memcpy(copy, text, length);
    copy[length] = '\0';
    *value = strtod(copy, NULL); /* the programs stay in the C locale */
    return isfinite(*value);
}

bool number_parse(const char *text, size_t length, double *value)
{
    static const double powers[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                    1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                    1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
    struct scanner scanner = {text, text + length};
    uint64_t mantissa = 0, exponent = 0;
    bool negative = take_sign(&scanner), small = false;
    size_t whole = take_digits(&scanner, &mantissa), exponent_digits = 0;
    size_t fraction = take(&scanner, '.') ? take_digits(&scanner, &mantissa) : 0;
    if (take(&scanner, 'e') || take(&scanner, 'E')) {
        small = take_sign(&scanner);
        exponent_digits = take_digits(&scanner, &exponent);
        if (exponent_digits == 0)
            return false;
    }
    if (whole + fraction == 0 || scanner.at != scanner.end)
        return false;
    if (whole + fraction > 19 || exponent_digits > 4 || mantissa > (uint64_t)1 << 53)
        return parse_slowly(text, length, value);
    int shift = (small ? -(int)exponent : (int)exponent) - (int)fraction;
    if (abs(shift) > 22)
        return parse_slowly(text, length, value);
    /* Both operands are exact, so the one operation rounds correctly. */
    *value = shift < 0 ? (double)mantissa / powers[-shift] : (double)mantissa * powers[shift];
    if (negative)
        *value = -*value;
    return true;
}
