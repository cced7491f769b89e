#include "stream/source/file_mapping.h"

#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/bounds.h"

struct file_mapping {
    atomic_bool used;
    char *_Atomic start; /* NULL unless the two below are set */
    size_t size;
    const char *name;
};

/* A signal handler is given nothing, so these are the process's. */
static struct file_mapping mappings[64];
static const char *_Atomic lost;

static void on_bus_error(int number, siginfo_t *facts, void *context)
{
    (void)context;
    for (struct file_mapping *window = mappings; window < mappings + COUNT_OF(mappings); window++) {
        char *start = window->start;
        if (!start || (uintptr_t)facts->si_addr - (uintptr_t)start >= window->size)
            continue;
        lost = window->name;
        if (mmap(start, window->size, PROT_READ, MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) !=
            MAP_FAILED)
            return;
    }
    signal(number, SIG_DFL);
    raise(number);
}

static void catch_bus_errors(void)
{
    sigaction(SIGBUS, &(struct sigaction){.sa_sigaction = on_bus_error, .sa_flags = SA_SIGINFO},
              NULL);
}

void *file_mapping_open(struct file_mapping **window, int fd, uint64_t offset, size_t size,
                        const char *name)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, catch_bus_errors);
    struct file_mapping *place = mappings;
    while (place < mappings + COUNT_OF(mappings) && atomic_exchange(&place->used, true))
        place++;
    if (place == mappings + COUNT_OF(mappings))
        return NULL;
    size_t before = (size_t)(offset % (uint64_t)sysconf(_SC_PAGESIZE));
    char *start = mmap(NULL, before + size, PROT_READ, MAP_SHARED, fd, (off_t)(offset - before));
    if (start == MAP_FAILED) {
        place->used = false;
        return NULL;
    }
    place->size = before + size;
    place->name = name;
    place->start = start;
    *window = place;
    return start + before;
}

void file_mapping_close(struct file_mapping **window)
{
    if (!*window)
        return;
    munmap(atomic_exchange(&(*window)->start, NULL), (*window)->size);
    (*window)->used = false;
    *window = NULL;
}

const char *file_mapping_loss(bool take)
{
    return take ? atomic_exchange(&lost, NULL) : lost;
}
