#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/text.h"

void error_set(struct error *error, enum status status, const char *format, ...)
{
    char text[ERROR_TEXT_SIZE]; /* the arguments may point into the error itself */
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    text_make_printable(text);
    text_copy(error->text, sizeof error->text, text);
    error->status = status;
    error->cause = CAUSE_OTHER;
}

void error_prefix(struct error *error, const char *format, ...)
{
    char prefix[ERROR_TEXT_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(prefix, sizeof prefix, format, arguments);
    va_end(arguments);
    enum error_cause cause = error->cause;
    error_set(error, error->status, "%s: %s", prefix, error->text);
    error->cause = cause;
}
