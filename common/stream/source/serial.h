/* Sets up a serial device. */
#pragma once

#include <stdbool.h>

/* Makes the terminal pass bytes as they are, with 8 data bits, no parity and no flow control, at
 * `baud` bits a second. Sets errno and returns false if it cannot. */
bool serial_make_raw(int fd, unsigned baud);
