/* The C library's strptime reads no fraction, and takes a field that was cut short for a whole one.
 * Here each field has a fixed number of digits, and the marks between fields are optional. */
#include "stream/formats/iso_time.h"

#include <string.h>
#include <time.h>

struct scan {
    const char *at, *end;
    bool failed;
};

static bool at_digit(const struct scan *scan)
{
    return scan->at < scan->end && *scan->at >= '0' && *scan->at <= '9';
}

/* Takes the next character if it is one of `marks`, and returns whether it did. */
static bool take_mark(struct scan *scan, const char *marks)
{
    bool found = scan->at < scan->end && *scan->at != '\0' && strchr(marks, *scan->at);
    scan->at += found;
    return found;
}

static int take_field(struct scan *scan, int digits, int least, int most)
{
    int value = 0;
    for (; digits > 0 && at_digit(scan); digits--)
        value = 10 * value + (*scan->at++ - '0');
    scan->failed |= digits > 0 || value < least || value > most;
    return value;
}

static double take_fraction(struct scan *scan)
{
    double digits = 0, scale = 1;
    if (!take_mark(scan, ".,"))
        return 0;
    scan->failed |= !at_digit(scan);
    for (; at_digit(scan); scan->at++) {
        if (scale < 1e15) {
            digits = 10 * digits + (*scan->at - '0');
            scale *= 10;
        }
    }
    return digits / scale;
}

/* The seconds by which the time is ahead of UTC. */
static int take_offset(struct scan *scan)
{
    take_mark(scan, " ");
    if (scan->at == scan->end || take_mark(scan, "Zz"))
        return 0;
    int sign = *scan->at == '-' ? -1 : 1;
    scan->failed |= !take_mark(scan, "+-");
    int minutes = 60 * take_field(scan, 2, 0, 23);
    if (take_mark(scan, ":") || at_digit(scan))
        minutes += take_field(scan, 2, 0, 59);
    return sign * 60 * minutes;
}

bool iso_time_parse(struct cell cell, double *seconds)
{
    struct scan scan = {cell.text, cell.text + cell.length, false};
    struct tm fields = {.tm_year = take_field(&scan, 4, 1, 9999) - 1900};
    take_mark(&scan, "-");
    fields.tm_mon = take_field(&scan, 2, 1, 12) - 1;
    take_mark(&scan, "-");
    int day = fields.tm_mday = take_field(&scan, 2, 1, 31);
    scan.failed |= !take_mark(&scan, "Tt ");
    int of_day = 3600 * take_field(&scan, 2, 0, 23);
    take_mark(&scan, ":");
    of_day += 60 * take_field(&scan, 2, 0, 59);
    take_mark(&scan, ":");
    of_day += take_field(&scan, 2, 0, 60); /* 60 is a leap second */
    double fraction = take_fraction(&scan);
    of_day -= take_offset(&scan);
    if (scan.failed || scan.at != scan.end)
        return false;
    *seconds = (double)timegm(&fields) + of_day + fraction;
    return fields.tm_mday == day; /* timegm moves a 30 February into March */
}
