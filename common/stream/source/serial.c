/* The kernel's own interface is used, because the C library's takes only the standard speeds, and
 * microcontrollers often have others, such as 250000. The two cannot be included together. */
#include "stream/source/serial.h"

#include <asm/termbits.h>
#include <stddef.h>
#include <sys/ioctl.h>

#include "base/bounds.h"

#ifndef TCGETS2 /* on PowerPC the ordinary structure has the speeds */
#define termios2 termios
#define TCGETS2 TCGETS
#define TCSETS2 TCSETS
#endif

/* A standard speed is given by its code, which every driver and `stty` understand. */
static tcflag_t code_of(unsigned baud)
{
    static const struct {
        unsigned baud;
        tcflag_t code;
    } speeds[] = {{300, B300},       {600, B600},       {1200, B1200},       {2400, B2400},
                  {4800, B4800},     {9600, B9600},     {19200, B19200},     {38400, B38400},
                  {57600, B57600},   {115200, B115200}, {230400, B230400},   {460800, B460800},
                  {500000, B500000}, {921600, B921600}, {1000000, B1000000}, {2000000, B2000000}};
    for (size_t i = 0; i < COUNT_OF(speeds); i++)
        if (speeds[i].baud == baud)
            return speeds[i].code;
    return BOTHER;
}

bool serial_make_raw(int fd, unsigned baud)
{
    struct termios2 mode;
    if (ioctl(fd, TCGETS2, &mode) != 0)
        return false;
    mode.c_iflag = IGNBRK;
    mode.c_oflag = mode.c_lflag = 0;
    mode.c_cflag = (mode.c_cflag & HUPCL) | CS8 | CREAD | CLOCAL | code_of(baud);
    mode.c_ispeed = mode.c_ospeed = baud;
    mode.c_cc[VMIN] = 1; /* with 0, a device that has nothing to say would read as ended */
    mode.c_cc[VTIME] = 0;
    return ioctl(fd, TCSETS2, &mode) == 0;
}
