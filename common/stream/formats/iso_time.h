/* Times as ISO 8601 and RFC 3339 write them, such as 2024-03-01T12:00:00.25+01:00. */
#pragma once

#include "stream/formats/cells.h"

/* Reads the whole cell as a date and a time of day, in seconds since 1970 in UTC, and returns
 * whether it is one. A time with no offset counts as UTC, so that no host's zone changes it. */
bool iso_time_parse(struct cell cell, double *seconds);
