#include "base/files.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/text.h"

int files_make_folder(const char *path, mode_t mode)
{
    char folder[PATH_MAX];
    struct stat facts;
    text_copy(folder, sizeof folder, path);
    for (char *slash = folder; *slash && (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        mkdir(folder, 0777);
        *slash = '/';
    }
    if (mkdir(folder, mode) != 0 && errno != EEXIST)
        return errno;
    return stat(folder, &facts) == 0 && S_ISDIR(facts.st_mode) ? 0 : ENOTDIR;
}

static int write_durably(const char *path, struct span bytes)
{
    int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600), cause = 0;
    if (fd < 0)
        return errno;
    while (cause == 0 && bytes.size > 0) {
        ssize_t count = write(fd, bytes.data, bytes.size);
        cause = count < 0 && errno != EINTR ? errno : 0;
        span_advance(&bytes, count > 0 ? (size_t)count : 0);
    }
    if (cause == 0 && fsync(fd) != 0)
        cause = errno;
    return close(fd) != 0 && cause == 0 ? errno : cause;
}

int files_replace(const char *path, struct span bytes)
{
    char draft[PATH_MAX];
    if (snprintf(draft, sizeof draft, "%s.new", path) >= (int)sizeof draft)
        return ENAMETOOLONG;
    int cause = write_durably(draft, bytes);
    if (cause == 0 && rename(draft, path) != 0)
        cause = errno;
    if (cause != 0) {
        unlink(draft);
        return cause;
    }
    int folder = open(dirname(draft), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder >= 0) { /* a failure is harmless: at worst, a crash brings the old file back */
        fsync(folder);
        close(folder);
    }
    return 0;
}

int files_move_aside(const char *path, const char *tag, char *aside, size_t size)
{
    const char *slash = strrchr(path, '/'), *dot = strrchr(slash ? slash : path, '.');
    int stem = (int)(dot ? (size_t)(dot - path) : strlen(path));
    struct stat facts;
    unsigned number = 0;
    do {
        if (snprintf(aside, size, "%.*s.%s%u%s", stem, path, tag, ++number, path + stem) >=
            (int)size)
            return ENAMETOOLONG;
    } while (lstat(aside, &facts) == 0);
    return rename(path, aside) == 0 ? 0 : errno;
}

bool files_readable_within(int fd, double seconds)
{
    return poll(&(struct pollfd){.fd = fd, .events = POLLIN}, 1, (int)(seconds * 1000)) > 0;
}

bool files_begin_with(const char *path, const char *opening)
{
    FILE *file = fopen(path, "rbe");
    if (!file)
        return false;
    while (*opening && fgetc(file) == (unsigned char)*opening)
        opening++;
    fclose(file);
    return *opening == '\0';
}
