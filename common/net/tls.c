/* OpenSSL works on two memory BIOs here and never sees a socket, which leaves all I/O to libuv.
 * Datagrams are authenticated but not encrypted: they carry only pings. */
#include "net/tls.h"

#include <string.h>

#include "base/bounds.h"
#include "net/openssl.h"

#define RECORD_BYTES (16 * KIB) /* the most that one TLS record holds */
#define TAG_BYTES (TLS_SEAL_BYTES - sizeof(uint64_t))

struct tls {
    SSL *ssl;             /* NULL if it could not be made */
    BIO *in, *out;        /* ciphertext from the peer, and for it; `ssl` owns both */
    struct buffer unsent; /* plain bytes that wait for the handshake to finish */
    uint64_t datagrams;   /* counter of the latest datagram that this end sealed, or accepted */
};

/* Moves the ciphertext that OpenSSL has produced to `out`. */
static void drain(struct tls *tls, struct buffer *out)
{
    size_t size = openssl.BIO_ctrl_pending(tls->out), got = 0;
    if (size > 0 && openssl.BIO_read_ex(tls->out, buffer_reserve(out, size), size, &got))
        out->size += got;
}

struct tls *tls_open(const struct key *key, bool dialled, struct buffer *out)
{
    struct tls *tls = allocate(1, sizeof *tls);
    tls->in = openssl.BIO_new(openssl.BIO_s_mem());
    tls->out = openssl.BIO_new(openssl.BIO_s_mem());
    tls->ssl = tls->in && tls->out ? openssl.SSL_new(key->context) : NULL;
    if (!tls->ssl) {
        openssl.BIO_free(tls->in);
        openssl.BIO_free(tls->out);
        return tls;
    }
    openssl.SSL_set_bio(tls->ssl, tls->in, tls->out);
    if (!dialled) {
        openssl.SSL_set_accept_state(tls->ssl);
        return tls;
    }
    /* No authority is trusted, so a peer that shows a certificate instead of the key is refused. */
    openssl.SSL_set_verify(tls->ssl, SSL_VERIFY_PEER, NULL);
    openssl.SSL_connect(tls->ssl);
    drain(tls, out);
    return tls;
}

void tls_close(struct tls *tls)
{
    if (!tls)
        return;
    openssl.SSL_free(tls->ssl);
    buffer_free(&tls->unsent);
    free(tls);
}

static bool is_established(const struct tls *tls)
{
    return tls->ssl && openssl.SSL_is_init_finished(tls->ssl);
}

bool tls_send(struct tls *tls, struct span plain, struct buffer *out)
{
    if (!is_established(tls)) {
        buffer_append(&tls->unsent, plain.data, plain.size);
        return tls->ssl != NULL;
    }
    for (size_t written; plain.size > 0; span_advance(&plain, written)) {
        if (!openssl.SSL_write_ex(tls->ssl, plain.data, min_size(plain.size, RECORD_BYTES),
                                  &written))
            return false;
        drain(tls, out);
    }
    return true;
}

bool tls_receive(struct tls *tls, struct span sealed, struct buffer *plain, struct buffer *out)
{
    size_t count;
    openssl.ERR_clear_error();
    if (!tls->ssl ||
        (sealed.size > 0 && !openssl.BIO_write_ex(tls->in, sealed.data, sealed.size, &count)))
        return false;
    while (openssl.SSL_read_ex(tls->ssl, buffer_reserve(plain, 4 * KIB), 4 * KIB, &count))
        plain->size += count;
    bool alive = openssl.SSL_get_error(tls->ssl, 0) == SSL_ERROR_WANT_READ;
    openssl.ERR_clear_error();
    drain(tls, out);
    if (alive && is_established(tls) && tls->unsent.size > 0) {
        alive = tls_send(tls, buffer_span(&tls->unsent), out);
        buffer_free(&tls->unsent);
    }
    return alive;
}

size_t tls_backlog(const struct tls *tls)
{
    return tls->unsent.size;
}

/* The HMAC-SHA256 of `bytes`, under a key that both ends export from this TLS session. */
static bool tag_of(const struct tls *tls, struct span bytes, uint8_t tag[EVP_MAX_MD_SIZE])
{
    static const char label[] = "EXPERIMENTAL dasf liveness";
    uint8_t key[32];
    return is_established(tls) &&
           openssl.SSL_export_keying_material(tls->ssl, key, sizeof key, label, sizeof label - 1,
                                              NULL, 0, 0) == 1 &&
           openssl.HMAC(openssl.EVP_sha256(), key, sizeof key, bytes.data, bytes.size, tag, NULL);
}

bool tls_seal(struct tls *tls, struct buffer *datagram)
{
    uint8_t tag[EVP_MAX_MD_SIZE];
    tls->datagrams++;
    buffer_append(datagram, &tls->datagrams, sizeof tls->datagrams);
    if (!tag_of(tls, buffer_span(datagram), tag))
        return false;
    buffer_append(datagram, tag, TAG_BYTES);
    return true;
}

/* A counter that does not rise is refused, which stops replays and also drops a reordered ping. */
bool tls_unseal(struct tls *tls, struct span *datagram)
{
    uint8_t tag[EVP_MAX_MD_SIZE];
    uint64_t counter;
    if (datagram->size < TLS_SEAL_BYTES)
        return false;
    struct span covered = {datagram->data, datagram->size - TAG_BYTES};
    memcpy(&counter, covered.data + covered.size - sizeof counter, sizeof counter);
    if (counter <= tls->datagrams || !tag_of(tls, covered, tag) ||
        openssl.CRYPTO_memcmp(tag, covered.data + covered.size, TAG_BYTES) != 0)
        return false;
    tls->datagrams = counter;
    datagram->size -= TLS_SEAL_BYTES;
    return true;
}
