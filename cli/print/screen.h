/* Full-screen drawing on stdout, 80 columns wide at most. A redraw is collected between
 * screen_begin and screen_show, and written over the one before. The terminal is left in no special
 * mode, so the program may end at any moment. */
#pragma once

#include <stdbool.h>

#include "base/buffer.h"

#define SCREEN_COLUMNS 80

/* The values are the parameters of the terminal's SGR escape sequence. */
enum text_style {
    STYLE_PLAIN = 0,
    STYLE_BOLD = 1,
    STYLE_DIM = 2,
    STYLE_RED = 31,
    STYLE_GREEN = 32,
    STYLE_YELLOW = 33,
    STYLE_CYAN = 36
};

struct screen {
    bool colour;           /* styles are shown, because NO_COLOR is unset or empty */
    bool unicode;          /* the locale is UTF-8 */
    bool cleared;          /* the first redraw has erased what the terminal showed before */
    size_t columns, rows;  /* that a redraw may fill */
    size_t column, row;    /* where the next text goes, counted from 0 */
    struct buffer pending; /* the text and escape sequences of the redraw so far */
};

/* Prepares the screen. Returns false if stdout is no terminal that can be drawn on. */
bool screen_open(struct screen *screen);
/* Begins a redraw at the top left, for the terminal's present size. */
void screen_begin(struct screen *screen);
/* Adds text to the line, cut to fit. Control characters never reach the terminal. */
PRINTF_LIKE(3, 4)
void screen_put(struct screen *screen, enum text_style style, const char *format, ...);
/* Adds text, padded or cut to `width` columns. A negative width aligns it left, as with printf. */
void screen_cell(struct screen *screen, enum text_style style, int width, const char *text);
/* Adds text, broken between words, and ends the line. Later lines start at column `indent`. */
void screen_wrap(struct screen *screen, enum text_style style, size_t indent, const char *text);
/* Erases the rest of the line, and moves to the next. */
void screen_end_line(struct screen *screen);
/* Writes the redraw to the terminal, and erases whatever is below it. */
void screen_show(struct screen *screen);
