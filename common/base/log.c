#include "base/log.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/text.h"

static const char *log_name = "dasf";
static enum log_level log_most = LOG_LEVEL_WARNING;
static bool to_journal;

/* JOURNAL_STREAM being set is not enough: a child whose stderr was redirected inherits it too. */
static bool stderr_is_journal(void)
{
    const char *stream = getenv("JOURNAL_STREAM");
    struct stat facts;
    char own[48];
    if (!stream || fstat(STDERR_FILENO, &facts) != 0)
        return false;
    snprintf(own, sizeof own, "%ju:%ju", (uintmax_t)facts.st_dev, (uintmax_t)facts.st_ino);
    return strcmp(own, stream) == 0;
}

void log_setup(const char *name, enum log_level most)
{
    log_name = name;
    log_most = most;
    to_journal = stderr_is_journal();
}

void log_line(enum log_level level, const char *format, ...)
{
    static const int priorities[] = {[LOG_LEVEL_ALWAYS] = 6,
                                     [LOG_LEVEL_ERROR] = 3,
                                     [LOG_LEVEL_WARNING] = 4,
                                     [LOG_LEVEL_INFO] = 6};
    if (level > log_most)
        return;
    char text[2 * ERROR_TEXT_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    text_make_printable(text);
    if (to_journal)
        fprintf(stderr, "<%d>%s\n", priorities[level], text);
    else
        fprintf(stderr, "%s: %s%s\n", log_name, level == LOG_LEVEL_WARNING ? "warning: " : "",
                text);
}
