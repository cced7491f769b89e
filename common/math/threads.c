/* OpenBLAS starts a thread for each core that it may run on, in a constructor, and each reserves a
 * large buffer. By the time of main it is too late to prevent that, and before constructors the
 * environment cannot be changed. So the process is narrowed to one core while libraries load. */
#include "math/threads.h"

#include <cblas.h>
#include <sched.h>
#include <stdbool.h>
#include <string.h>

static cpu_set_t allowed_cores;
static bool narrowed, chosen_by_user;

static void narrow_to_one_core(int argc, char **argv, char **environment)
{
    static const char setting[] = "OPENBLAS_NUM_THREADS=";
    (void)argc, (void)argv;
    for (char **entry = environment; *entry; entry++)
        chosen_by_user |= strncmp(*entry, setting, sizeof setting - 1) == 0;
    int core = sched_getcpu();
    if (chosen_by_user || core < 0 || sched_getaffinity(0, sizeof allowed_cores, &allowed_cores))
        return;
    cpu_set_t one;
    CPU_ZERO(&one);
    CPU_SET((size_t)core, &one);
    narrowed = sched_setaffinity(0, sizeof one, &one) == 0;
}

typedef void early_function(int, char **, char **);
__attribute__((section(".preinit_array"), used)) static early_function *early = narrow_to_one_core;

void blas_limit_threads(void)
{
    if (narrowed)
        sched_setaffinity(0, sizeof allowed_cores, &allowed_cores);
    if (!chosen_by_user)
        openblas_set_num_threads(1);
}
