#include "stream/lsl/liblsl.h"

#include <dlfcn.h>
#include <limits.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "base/bounds.h"

#define PATH_VARIABLE "DASF_LIBLSL"
#define OFFSET_READINGS 3

/* For a user who has no settings. liblsl logs nothing, since all that matters becomes a warning of
 * the run. Asking this host's own ports too finds its streams when it has no network, and the two
 * times keep that search to one round a second. */
static const char default_settings[] = "[log]\nlevel = -3\n"
                                       "[lab]\nKnownPeers = {127.0.0.1}\n"
                                       "[tuning]\nMulticastMinRTT = 0.1\nUnicastMinRTT = 0.4\n";

struct liblsl liblsl;
static struct error load_error;

/* Whether there is a file in any of the places where liblsl looks for its settings. */
static bool has_settings(void)
{
    char in_home[PATH_MAX];
    const char *home = getenv("HOME");
    snprintf(in_home, sizeof in_home, "%s/lsl_api/lsl_api.cfg", home ? home : "");
    return getenv("LSLAPICFG") || access("lsl_api.cfg", R_OK) == 0 || access(in_home, R_OK) == 0 ||
           access("/etc/lsl_api/lsl_api.cfg", R_OK) == 0;
}

static void *open_library(void)
{
    const char *path = getenv(PATH_VARIABLE);
    if (path && path[0] != '\0')
        return dlopen(path, RTLD_NOW);
    void *handle = dlopen("liblsl.so.2", RTLD_NOW);
    return handle ? handle : dlopen("liblsl.so", RTLD_NOW);
}

static void load(void)
{
#define LIBLSL_SYMBOL(result, name, ...) {"lsl_" #name, (void **)&liblsl.name},
    static const struct {
        const char *name;
        void **function;
    } symbols[] = {LIBLSL_FUNCTIONS(LIBLSL_SYMBOL)};
    void *handle = open_library();
    bool found = handle != NULL;
    for (size_t i = 0; i < COUNT_OF(symbols) && found; i++) {
        *symbols[i].function = dlsym(handle, symbols[i].name);
        found = *symbols[i].function != NULL;
    }
    if (!found) {
        error_set(
            &load_error, STATUS_BAD_INPUT,
            "`lsl` needs liblsl, which cannot be loaded (%s); get it with `pip install pylsl` "
            "or `conda install -c conda-forge liblsl`, and set " PATH_VARIABLE
            " to the path of its liblsl.so",
            dlerror());
        return;
    }
    void (*set_settings)(const char *); /* which older versions lack */
    *(void **)&set_settings = dlsym(handle, "lsl_set_config_content");
    if (set_settings && !has_settings())
        set_settings(default_settings);
}

enum status liblsl_load(struct error *error)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, load);
    if (load_error.status != STATUS_OK)
        *error = load_error;
    return load_error.status;
}

double liblsl_wall_clock(void)
{
    struct timespec time;
    clock_gettime(CLOCK_REALTIME, &time);
    return (double)time.tv_sec + (double)time.tv_nsec * 1e-9;
}

/* The thread may be preempted between the two clocks, so the quickest of a few readings counts. */
double liblsl_wall_offset(void)
{
    double offset = 0, quickest = INFINITY;
    for (int reading = 0; reading < OFFSET_READINGS; reading++) {
        double before = liblsl.local_clock(), wall = liblsl_wall_clock();
        double after = liblsl.local_clock();
        if (after - before < quickest) {
            quickest = after - before;
            offset = wall - (before + after) / 2;
        }
    }
    return offset;
}
