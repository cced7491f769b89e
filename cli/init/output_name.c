#include "init/output_name.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "base/files.h"

static bool is_taken(const struct task_request *request, const char *name)
{
    /* Printed text may be saved anywhere, such as beside the recordings. */
    for (size_t i = 0; i < request->count; i++)
        if (strcmp(basename(request->recordings[i]), name) == 0)
            return true;
    const char *config = request->config_path ? request->config_path : "";
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%.*s%s", (int)(basename(config) - config), config, name);
    struct stat status;
    return lstat(path, &status) == 0 &&
           !(S_ISREG(status.st_mode) && files_begin_with(path, "sample,"));
}

struct phrase output_name(const struct task_request *request, const char *stem)
{
    struct phrase name;
    snprintf(name.text, sizeof name.text, "%s.csv", stem);
    for (size_t number = 2; is_taken(request, name.text); number++)
        snprintf(name.text, sizeof name.text, "%s-%zu.csv", stem, number);
    return name;
}
