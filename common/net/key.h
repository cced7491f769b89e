/* The network key: 32 random bytes, kept in a file as 64 hexadecimal digits. */
#pragma once

#include <stdint.h>

#include "config/config.h"

#define KEY_BYTES 32

struct key {
    uint8_t bytes[KEY_BYTES];
    struct ssl_ctx_st *context; /* TLS 1.3 with this key, and nothing else */
};

/* Writes a new key with mode 0600. Replaces no file. */
enum status key_generate(const char *path, struct error *error);

/* Reads the configuration's `key_file`. Leaves `key` NULL if the configuration has none. */
enum status key_load(const struct config *config, struct key **key, struct error *error);
/* Takes NULL too. */
void key_free(struct key *key);
