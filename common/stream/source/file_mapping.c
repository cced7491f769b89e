/* Mappings are entered in a table of fixed size, where the handler of SIGBUS can find the one that
 * was touched. It maps zeros over that, so the access succeeds when it is retried. The table is
 * shared by threads and a signal handler, so it has atomics and no lock. */
#include "stream/source/file_mapping.h"

#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/bounds.h"

struct file_mapping {
    atomic_bool used;    /* the slot is taken */
    char *_Atomic start; /* NULL unless the two below are set */
    size_t size;         /* bytes from `start`, which is that of a page */
    const char *name;    /* of the file */
};

/* A signal handler is given nothing, so these are the process's. */
static struct file_mapping mappings[64];
static const char *_Atomic lost;

static void on_bus_error(int number, siginfo_t *facts, void *context)
{
    (void)context;
    for (struct file_mapping *mapping = mappings; mapping < mappings + COUNT_OF(mappings);
         mapping++) {
        char *start = mapping->start;
        if (!start || (uintptr_t)facts->si_addr - (uintptr_t)start >= mapping->size)
            continue;
        lost = mapping->name;
        if (mmap(start, mapping->size, PROT_READ, MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) !=
            MAP_FAILED)
            return;
    }
    /* The fault is in no mapping of ours, or cannot be mended, so it ends the process as usual. */
    signal(number, SIG_DFL);
    raise(number);
}

static void catch_bus_errors(void)
{
    sigaction(SIGBUS, &(struct sigaction){.sa_sigaction = on_bus_error, .sa_flags = SA_SIGINFO},
              NULL);
}

void *file_mapping_open(struct file_mapping **mapping, int fd, uint64_t offset, size_t size,
                        const char *name)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, catch_bus_errors);
    struct file_mapping *slot = mappings;
    while (slot < mappings + COUNT_OF(mappings) && atomic_exchange(&slot->used, true))
        slot++;
    if (slot == mappings + COUNT_OF(mappings))
        return NULL;
    size_t before = (size_t)(offset % (uint64_t)sysconf(_SC_PAGESIZE));
    char *start = mmap(NULL, before + size, PROT_READ, MAP_SHARED, fd, (off_t)(offset - before));
    if (start == MAP_FAILED) {
        slot->used = false;
        return NULL;
    }
    slot->size = before + size;
    slot->name = name;
    slot->start = start;
    *mapping = slot;
    return start + before;
}

void file_mapping_close(struct file_mapping **mapping)
{
    if (!*mapping)
        return;
    munmap(atomic_exchange(&(*mapping)->start, NULL), (*mapping)->size);
    (*mapping)->used = false;
    *mapping = NULL;
}

const char *file_mapping_loss(bool take)
{
    return take ? atomic_exchange(&lost, NULL) : lost;
}
