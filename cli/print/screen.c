/* Draws with four escape sequences besides the styles: ESC[H goes to the top left, ESC[2J erases
 * the screen, ESC[K the rest of a line, and ESC[J all below. Erasing only what is left over keeps a
 * redraw from flickering. */
#include "print/screen.h"

#include <langinfo.h>
#include <locale.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/bounds.h"
#include "base/text.h"

/* Asks the user's locale without setting it, which would change how numbers are printed. */
static bool locale_is_utf8(void)
{
    locale_t locale = newlocale(LC_CTYPE_MASK, "", (locale_t)0);
    bool utf8 = locale && strcmp(nl_langinfo_l(CODESET, locale), "UTF-8") == 0;
    if (locale)
        freelocale(locale);
    return utf8;
}

bool screen_open(struct screen *screen)
{
    const char *terminal = getenv("TERM"), *no_colour = getenv("NO_COLOR");
    *screen = (struct screen){.colour = !no_colour || !no_colour[0], .unicode = locale_is_utf8()};
    return isatty(STDOUT_FILENO) && !(terminal && strcmp(terminal, "dumb") == 0);
}

void screen_begin(struct screen *screen)
{
    struct winsize window = {0};
    ioctl(STDOUT_FILENO, TIOCGWINSZ, &window);
    /* Writing to the last column would wrap on some terminals, and the last row is the cursor's. */
    screen->columns =
        (window.ws_col > 1 ? min_size(window.ws_col, SCREEN_COLUMNS) : SCREEN_COLUMNS) - 1;
    screen->rows = (window.ws_row > 1 ? window.ws_row : 24U) - 1;
    screen->column = screen->row = 0;
    buffer_printf(&screen->pending, screen->cleared ? "\033[H" : "\033[H\033[2J");
    screen->cleared = true;
}

/* Adds at most `most` columns of text, and no more than the line has left. */
static void put_text(struct screen *screen, enum text_style style, const char *text, size_t most)
{
    char shown[ERROR_TEXT_SIZE];
    if (screen->row >= screen->rows)
        return;
    text_copy(shown, sizeof shown, text);
    text_make_printable(shown);
    shown[text_fitting(shown, min_size(most, screen->columns - screen->column))] = '\0';
    if (screen->colour && style != STYLE_PLAIN && shown[0] != '\0')
        buffer_printf(&screen->pending, "\033[%dm%s\033[m", (int)style, shown);
    else
        buffer_printf(&screen->pending, "%s", shown);
    screen->column += text_width(shown);
}

static void pad_to(struct screen *screen, size_t column)
{
    if (column > screen->column)
        screen_put(screen, STYLE_PLAIN, "%*s", (int)(column - screen->column), "");
}

void screen_put(struct screen *screen, enum text_style style, const char *format, ...)
{
    char text[ERROR_TEXT_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    put_text(screen, style, text, SIZE_MAX);
}

void screen_cell(struct screen *screen, enum text_style style, int width, const char *text)
{
    size_t room = (size_t)abs(width), end = screen->column + room, needed = text_width(text);
    if (width > 0)
        pad_to(screen, end - min_size(needed, room));
    put_text(screen, style, text, room - (needed > room));
    if (needed > room)
        put_text(screen, STYLE_DIM, screen->unicode ? "…" : "~", 1);
    pad_to(screen, end);
}

void screen_wrap(struct screen *screen, enum text_style style, size_t indent, const char *text)
{
    while (screen->row < screen->rows) {
        size_t fits = text_fitting(text, screen->columns - screen->column);
        const char *space = text[fits] ? memrchr(text, ' ', fits + 1) : NULL;
        size_t length = space ? (size_t)(space - text) : fits;
        screen_put(screen, style, "%.*s", (int)length, text);
        screen_end_line(screen);
        text += length + (space != NULL);
        if (*text == '\0')
            return;
        pad_to(screen, indent);
    }
}

void screen_end_line(struct screen *screen)
{
    if (screen->row++ < screen->rows)
        buffer_printf(&screen->pending, "\033[K\n");
    screen->column = 0;
}

void screen_show(struct screen *screen)
{
    buffer_printf(&screen->pending, "\033[J");
    fwrite(screen->pending.data, 1, screen->pending.size, stdout);
    fflush(stdout);
    buffer_free(&screen->pending);
}
