/* One frame of a full-screen view on stdout, 80 columns wide at most. It is drawn over the last
 * one, and leaves the terminal in no special mode, so the program may end at any moment. */
#pragma once

#include <stdbool.h>

#include "base/buffer.h"

#define SCREEN_COLUMNS 80

/* The values are SGR parameters. */
enum ink {
    INK_PLAIN = 0,
    INK_BOLD = 1,
    INK_DIM = 2,
    INK_RED = 31,
    INK_GREEN = 32,
    INK_YELLOW = 33,
    INK_CYAN = 36
};

struct screen {
    bool colour, unicode, cleared;
    size_t columns, rows; /* that a frame may fill */
    size_t column, row;
    struct buffer frame;
};

/* Returns false if stdout is no terminal that can be drawn on. */
bool screen_open(struct screen *screen);
void screen_begin(struct screen *screen);
/* Whatever does not fit is cut. Control characters never reach the terminal. */
PRINTF_LIKE(3, 4) void screen_put(struct screen *screen, enum ink ink, const char *format, ...);
/* Padded or cut to `width` columns; on the left if that is negative, as with printf. */
void screen_cell(struct screen *screen, enum ink ink, int width, const char *text);
/* Breaks it between words. Lines after the first are indented. */
void screen_wrap(struct screen *screen, enum ink ink, size_t indent, const char *text);
void screen_end_line(struct screen *screen);
void screen_show(struct screen *screen);
