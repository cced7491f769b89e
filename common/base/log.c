#include "base/log.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/text.h"

static const char *log_name = "dasf";
static enum log_level log_most = LOG_LEVEL_WARNING;

void log_setup(const char *name, enum log_level most)
{
    log_name = name;
    log_most = most;
}

void log_line(enum log_level level, const char *format, ...)
{
    if (level > log_most)
        return;
    char text[2 * ERROR_TEXT_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    text_make_printable(text);
    fprintf(stderr, "%s: %s%s\n", log_name, level == LOG_LEVEL_WARNING ? "warning: " : "", text);
}
