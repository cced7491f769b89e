/* Loads a shared library with dlopen, for one that most daemons never call. That spares them its
 * share of the start-up time and of memory. The file that uses the library lists its functions in a
 * macro, as X(prefix, name) for each. */
#pragma once

#include <dlfcn.h>
#include <stdbool.h>

#define LIBRARY_FIELD(prefix, name) __typeof__(prefix##name) *(name);
#define LIBRARY_FIND(prefix, name)                                                                 \
    found = found && (*(void **)&table->name = dlsym(handle, #prefix #name)) != NULL;

/* Defines the struct `variable` of those functions, and `variable_load`, which fills it. If that
 * returns false, `dlerror` says why. */
#define LIBRARY(variable, file, FUNCTIONS)                                                         \
    static struct {                                                                                \
        FUNCTIONS(LIBRARY_FIELD)                                                                   \
    }(variable);                                                                                   \
    static bool variable##_load(void)                                                              \
    {                                                                                              \
        __typeof__(variable) *table = &(variable);                                                 \
        void *handle = dlopen(file, RTLD_NOW);                                                     \
        bool found = handle != NULL;                                                               \
        FUNCTIONS(LIBRARY_FIND)                                                                    \
        return found;                                                                              \
    }
