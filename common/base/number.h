/* Decimal text to numbers, whatever the locale. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Reads all of text[0..length) as one finite decimal number, correctly rounded. Hexadecimal,
 * "nan", "inf" and surrounding spaces are not numbers. */
bool number_parse(const char *text, size_t length, double *value);
/* Like `number_parse`, for the number that a text starts with. Returns where the number ends, or
 * NULL if there is none. */
const char *number_scan(const char *text, const char *end, double *value);
