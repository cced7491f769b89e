#include "stream/format.h"

#include <string.h>
#include <strings.h>

const char *const role_names[ROLE_COUNT] = {"input", "reference", "second", "labels"};

const struct format *const formats[] = {&format_csv, &format_f32, &format_f64,
                                        &format_s16, &format_s32, NULL};

const struct format *format_of_path(const char *path)
{
    const char *dot = strrchr(path, '.');
    for (size_t i = 0; dot && formats[i]; i++)
        if (strcasecmp(dot + 1, formats[i]->name) == 0)
            return formats[i];
    return NULL;
}
