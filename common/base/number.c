#include "base/number.h"

#include <float.h>
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define LONGEST_NUMBER 400
#define MOST_DIGITS 19 /* the decimal digits that always fit in 64 bits */

/* Appends digits to `value`, which wraps after MOST_DIGITS of them, and returns their end. */
static inline const char *take_digits(const char *at, const char *end, uint64_t *value)
{
    uint64_t sum = *value;
    for (; at < end && (unsigned)(*at - '0') < 10; at++)
        sum = sum * 10 + (unsigned)(*at - '0');
    *value = sum;
    return at;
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

/* Computes mantissa x 10^shift, correctly rounded. Returns false if there is no quick way to. */
static bool scale_exactly(uint64_t mantissa, int shift, double *value)
{
    static const double powers[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                    1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                    1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
    int size = abs(shift);
    if (mantissa <= (uint64_t)1 << 53 && size <= 22) { /* both are exact, so it rounds only once */
        double whole = (double)(int64_t)mantissa;
        *value = shift < 0 ? whole / powers[size] : whole * powers[size];
        return true;
    }
    if (LDBL_MANT_DIG != 64 || size > 27)
        return false;
    /* Mantissa and power are both exact in x87's long double. The result is then rounded twice,
     * which is wrong only if the first rounding lands on a tie. */
    long double power = size <= 22 ? powers[size] : (long double)powers[22] * powers[size - 22];
    long double wide = shift < 0 ? (long double)mantissa / power : (long double)mantissa * power;
    uint64_t bits;
    memcpy(&bits, &wide, sizeof bits);
    *value = (double)wide;
    return (bits & 0x7ff) != 0x400;
}

static size_t leading_zeros(const char *at, const char *end)
{
    size_t zeros = 0;
    for (; at < end && (*at == '0' || *at == '.'); at++)
        zeros += *at == '0';
    return zeros;
}

const char *number_scan(const char *text, const char *end, double *value)
{
    if (text == end)
        return NULL;
    uint64_t mantissa = 0, exponent = 0;
    const char *first = text + (*text == '-' || *text == '+');
    const char *at = take_digits(first, end, &mantissa);
    size_t digits = (size_t)(at - first), fraction = 0;
    if (at < end && *at == '.') {
        const char *point = at;
        at = take_digits(point + 1, end, &mantissa);
        digits += fraction = (size_t)(at - point) - 1;
    }
    if (digits == 0)
        return NULL;
    bool fits = digits <= MOST_DIGITS ||
                (digits < LONGEST_NUMBER && digits - leading_zeros(first, at) <= MOST_DIGITS);
    bool small = false;
    if (at < end && (*at == 'e' || *at == 'E')) {
        small = at + 1 < end && at[1] == '-';
        const char *start = at + 1 + (small || (at + 1 < end && at[1] == '+'));
        at = take_digits(start, end, &exponent);
        if (at == start)
            return NULL;
        fits &= at - start <= 4;
    }
    if (!fits ||
        !scale_exactly(mantissa, (small ? -(int)exponent : (int)exponent) - (int)fraction, value))
        return parse_slowly(text, (size_t)(at - text), value) ? at : NULL;
    *value *= 1 - 2 * (*text == '-'); /* without a branch, for signs come at random */
    return at;
}

bool number_parse(const char *text, size_t length, double *value)
{
    return length > 0 && number_scan(text, text + length, value) == text + length;
}
