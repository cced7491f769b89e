/* Knows an EDF or BDF file whose version field, which serves as its magic bytes, is not the usual.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Whether the 256 bytes state a size of the header that fits their number of signals. */
bool edf_header_adds_up(const uint8_t *block);
