/* Makes and reads the key's file, and sets OpenSSL up for TLS 1.3 with that pre-shared key (PSK).
 * Copies of the key are wiped as soon as they are not needed. */
#include "net/key.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "net/openssl.h"

#define KEY_DIGITS ((size_t)2 * KEY_BYTES)

enum status key_generate(const char *path, struct error *error)
{
    uint8_t bytes[KEY_BYTES];
    char text[KEY_DIGITS + 1];
    TRY(openssl_load(error));
    if (openssl.RAND_priv_bytes(bytes, sizeof bytes) != 1)
        return failure(error, "the system has no random numbers to give");
    for (size_t i = 0; i < KEY_BYTES; i++)
        snprintf(text + 2 * i, 3, "%02x", bytes[i]);
    text[KEY_DIGITS] = '\n';
    int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (fd < 0)
        return bad_input(error, "cannot create %s: %s%s", path, strerror(errno),
                         errno == EEXIST ? "; remove it first if it is to be replaced" : "");
    bool written =
        fchmod(fd, 0600) == 0 && write(fd, text, sizeof text) == sizeof text && fsync(fd) == 0;
    int cause = errno;
    close(fd);
    openssl.OPENSSL_cleanse(bytes, sizeof bytes);
    openssl.OPENSSL_cleanse(text, sizeof text);
    if (written)
        return STATUS_OK;
    unlink(path);
    return failure(error, "cannot write %s: %s", path, strerror(cause));
}

/* Reads exactly KEY_DIGITS hexadecimal digits, which white space may follow. */
static bool parse(const char *text, size_t length, uint8_t *bytes)
{
    while (length > 0 && isspace((unsigned char)text[length - 1]))
        length--;
    for (size_t i = 0; i < length && length == KEY_DIGITS; i++) {
        int digit = openssl.OPENSSL_hexchar2int((unsigned char)text[i]);
        if (digit < 0)
            return false;
        bytes[i / 2] = (uint8_t)(bytes[i / 2] << 4 | digit);
    }
    return length == KEY_DIGITS;
}

/* The file is opened with O_NONBLOCK, so that a FIFO at its path cannot hang the program. */
static enum status read_key(const char *path, uint8_t *bytes, struct error *error)
{
    char text[4 * KEY_BYTES];
    struct stat facts;
    int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0)
        return bad_input(error,
                         "cannot open the key %s: %s; copy the network's here, or make one "
                         "with `dasfctl keygen`",
                         path, strerror(errno));
    bool private = fstat(fd, &facts) == 0 && (facts.st_mode & 077) == 0;
    ssize_t count = read(fd, text, sizeof text);
    close(fd);
    bool valid = count > 0 && parse(text, (size_t)count, bytes);
    openssl.OPENSSL_cleanse(text, sizeof text);
    if (!private)
        return bad_input(error, "others can read or change the key %s; run `chmod 600` on it",
                         path);
    if (!valid)
        return bad_input(error,
                         "%s is no key, which is 64 hexadecimal digits; make one with "
                         "`dasfctl keygen`",
                         path);
    return STATUS_OK;
}

/* OpenSSL's callbacks: each copies the key to `to` and returns its length, or 0 for a failure. */
static unsigned int psk_for_server(SSL *ssl, const char *identity, unsigned char *to,
                                   unsigned int room)
{
    (void)identity; /* there is only one key */
    const struct key *key = openssl.SSL_CTX_get_ex_data(openssl.SSL_get_SSL_CTX(ssl), 0);
    if (room < KEY_BYTES)
        return 0;
    memcpy(to, key->bytes, KEY_BYTES);
    return KEY_BYTES;
}

static unsigned int psk_for_client(SSL *ssl, const char *hint, char *identity,
                                   unsigned int identity_room, unsigned char *to, unsigned int room)
{
    snprintf(identity, identity_room, "dasf");
    return psk_for_server(ssl, hint, to, room);
}

/* The context has no certificate, so only the key can complete a handshake with it. */
static SSL_CTX *context_for(struct key *key)
{
    /* OpenSSL's error strings are never shown, and loading them is a good part of a start. */
    openssl.OPENSSL_init_ssl(OPENSSL_INIT_NO_LOAD_SSL_STRINGS | OPENSSL_INIT_NO_LOAD_CRYPTO_STRINGS,
                             NULL);
    SSL_CTX *context = openssl.SSL_CTX_new(openssl.TLS_method());
    if (!context || !openssl.SSL_CTX_set_min_proto_version(context, TLS1_3_VERSION) ||
        !openssl.SSL_CTX_set1_groups_list(context, "X25519") ||
        !openssl.SSL_CTX_set_ciphersuites(context,
                                          "TLS_AES_128_GCM_SHA256:TLS_CHACHA20_POLY1305_SHA256")) {
        openssl.SSL_CTX_free(context);
        return NULL;
    }
    openssl.SSL_CTX_set_ex_data(context, 0, key);
    openssl.SSL_CTX_set_psk_client_callback(context, psk_for_client);
    openssl.SSL_CTX_set_psk_server_callback(context, psk_for_server);

    /* No session is resumed, and each has an X25519 exchange, which gives forward secrecy. */
    openssl.SSL_CTX_set_num_tickets(context, 0);
    openssl.SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
    openssl.SSL_CTX_clear_options(context,
                                  SSL_OP_ENABLE_MIDDLEBOX_COMPAT | SSL_OP_ALLOW_NO_DHE_KEX);
    openssl.SSL_CTX_set_mode(context, SSL_MODE_RELEASE_BUFFERS);
    return context;
}

enum status key_load(const struct config *config, struct key **key, struct error *error)
{
    *key = NULL;
    if (!config->key_file)
        return STATUS_OK;
    TRY(openssl_load(error));
    struct key *made = allocate(1, sizeof *made);
    enum status status = read_key(config->key_file, made->bytes, error);
    if (status == STATUS_OK && !(made->context = context_for(made)))
        status = failure(error, "OpenSSL cannot provide TLS 1.3");
    if (status == STATUS_OK) {
        *key = made;
        return STATUS_OK;
    }
    key_free(made);
    error_prefix(error, "%s", config->key_place);
    return status;
}

void key_free(struct key *key)
{
    if (!key)
        return;
    openssl.SSL_CTX_free(key->context);
    openssl.OPENSSL_cleanse(key, sizeof *key);
    free(key);
}
