/* OpenSSL's functions. The library is loaded only by a process that has a key. */
#pragma once

#include <openssl/err.h>
#include <openssl/hmac.h>
#include <openssl/rand.h>
#include <openssl/ssl.h>

#include "base/error.h"
#include "base/library.h"

/* clang-format off */
#define OPENSSL_FUNCTIONS(X) \
    X(, BIO_ctrl_pending) X(, BIO_free) X(, BIO_new) X(, BIO_read_ex) X(, BIO_s_mem) \
    X(, BIO_write_ex) X(, CRYPTO_memcmp) X(, ERR_clear_error) X(, EVP_sha256) X(, HMAC) \
    X(, OPENSSL_cleanse) X(, OPENSSL_hexchar2int) X(, OPENSSL_init_ssl) X(, RAND_priv_bytes) \
    X(, SSL_CTX_clear_options) X(, SSL_CTX_ctrl) X(, SSL_CTX_free) X(, SSL_CTX_get_ex_data) \
    X(, SSL_CTX_new) X(, SSL_CTX_set_ciphersuites) X(, SSL_CTX_set_ex_data) \
    X(, SSL_CTX_set_num_tickets) X(, SSL_CTX_set_psk_client_callback) \
    X(, SSL_CTX_set_psk_server_callback) X(, SSL_connect) X(, SSL_export_keying_material) \
    X(, SSL_free) X(, SSL_get_SSL_CTX) X(, SSL_get_error) X(, SSL_is_init_finished) X(, SSL_new) \
    X(, SSL_read_ex) X(, SSL_set_accept_state) X(, SSL_set_bio) X(, SSL_set_verify) \
    X(, SSL_write_ex) X(, TLS_method)
/* clang-format on */

struct openssl {
    OPENSSL_FUNCTIONS(LIBRARY_FIELD)
};

/* Valid once `openssl_load` has succeeded. */
extern struct openssl openssl;

enum status openssl_load(struct error *error);
