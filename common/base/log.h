/* One line on stderr for each event. Any thread may log. Where stderr is systemd's journal, a line
 * starts with its syslog priority in place of the name. */
#pragma once

#include "base/error.h"

enum log_level {
    LOG_LEVEL_ALWAYS, /* for what the user's own solver prints, which nothing else would show */
    LOG_LEVEL_NONE,
    LOG_LEVEL_ERROR,
    LOG_LEVEL_WARNING,
    LOG_LEVEL_INFO
};

/* Lines start with `name`, which must outlive them. Levels beyond `most` are dropped. */
void log_setup(const char *name, enum log_level most);

PRINTF_LIKE(2, 3) void log_line(enum log_level level, const char *format, ...);
