#include "net/openssl.h"

struct openssl openssl;

enum status openssl_load(struct error *error)
{
    struct openssl *table = &openssl;
    void *handle = dlopen("libssl.so." OPENSSL_MSTR(OPENSSL_SHLIB_VERSION), RTLD_NOW);
    bool found = handle != NULL;
    OPENSSL_FUNCTIONS(LIBRARY_FIND)
    return found ? STATUS_OK
                 : failure(error, "a key needs OpenSSL: %s; install libssl3", dlerror());
}
