/* For LD_PRELOAD: faults of the host that a test cannot cause in any other way.
 *
 * $FAULTY_NAMES is a folder that stands in for DNS. The file of each host name holds the
 * milliseconds that a lookup takes, and then its addresses; with none, the lookup fails.
 * $FAULTY_CLOSE is the path of a file whose closing reports a lost write, as NFS may. */
#include <dlfcn.h>
#include <errno.h>
#include <limits.h>
#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): glibc's names are reserved */
int getaddrinfo(const char *host, const char *port, const struct addrinfo *hints,
                struct addrinfo **found)
{
    (void)hints;
    __typeof__(getaddrinfo) *real;
    *(void **)&real = dlsym(RTLD_NEXT, "getaddrinfo");
    const char *folder = getenv("FAULTY_NAMES");
    char path[PATH_MAX], word[64];
    snprintf(path, sizeof path, "%s/%s", folder ? folder : "", host);
    FILE *file = fopen(path, "re");
    if (!file)
        return EAI_NONAME;
    if (fscanf(file, "%63s", word) == 1)
        usleep(1000 * (useconds_t)strtoul(word, NULL, 10));
    const struct addrinfo numeric = {.ai_flags = AI_NUMERICHOST, .ai_socktype = SOCK_STREAM};
    *found = NULL;
    for (struct addrinfo **last = found; fscanf(file, "%63s", word) == 1;)
        if (real(word, port, &numeric, last) == 0)
            last = &(*last)->ai_next;
    fclose(file);
    return *found ? 0 : EAI_AGAIN;
}

int close(int fd)
{
    const char *path = getenv("FAULTY_CLOSE");
    struct stat ours, named;
    int fails = path && fstat(fd, &ours) == 0 && stat(path, &named) == 0 &&
                ours.st_dev == named.st_dev && ours.st_ino == named.st_ino;
    int result = (int)syscall(SYS_close, fd);
    if (!fails)
        return result;
    errno = EDQUOT;
    return -1;
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
