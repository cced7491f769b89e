/* Binds sockets with plain system calls, so that `dasfctl local` can hand them to its children. */
#include "net/endpoint.h"

#include <errno.h>
#include <signal.h>
#include <string.h>
#include <strings.h>
#include <sys/resource.h>
#include <unistd.h>
#include <uv.h>

bool endpoint_known(const struct address *address, struct sockaddr_storage *endpoint)
{
    const char *host = strcasecmp(address->host, "localhost") == 0 ? "127.0.0.1" : address->host;
    return uv_ip4_addr(host, address->port, (struct sockaddr_in *)endpoint) == 0 ||
           uv_ip6_addr(host, address->port, (struct sockaddr_in6 *)endpoint) == 0;
}

/* Returns the descriptor, or -1 with errno set. */
static int bound_socket(const struct sockaddr_storage *endpoint, int type)
{
    bool six = endpoint->ss_family == AF_INET6;
    int fd = socket(endpoint->ss_family, type | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return -1;
    if (type == SOCK_STREAM) /* a restart need not wait for old connections to expire */
        setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));
    if (six)
        setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &(int){0}, sizeof(int));
    socklen_t size = six ? sizeof(struct sockaddr_in6) : sizeof(struct sockaddr_in);
    if (bind(fd, (const struct sockaddr *)endpoint, size) == 0 &&
        (type != SOCK_STREAM || listen(fd, SOMAXCONN) == 0))
        return fd;
    int cause = errno;
    close(fd);
    errno = cause;
    return -1;
}

/* Returns 0 or an errno. A port of 0 in the endpoint is replaced with the one that the kernel
 * chose. */
static int bind_at(struct sockaddr_storage *endpoint, int *stream, int *datagram)
{
    *stream = bound_socket(endpoint, SOCK_STREAM);
    if (*stream < 0)
        return errno;
    getsockname(*stream, (struct sockaddr *)endpoint, &(socklen_t){sizeof *endpoint});
    if (!datagram || (*datagram = bound_socket(endpoint, SOCK_DGRAM)) >= 0)
        return 0;
    int cause = errno;
    close(*stream);
    return cause;
}

enum status sockets_bind(const struct address *address, int *stream, int *datagram,
                         struct error *error)
{
    struct sockaddr_storage endpoint;
    bool known = endpoint_known(address, &endpoint);
    if (!known)
        uv_ip6_addr("::", address->port, (struct sockaddr_in6 *)&endpoint);
    int cause = bind_at(&endpoint, stream, datagram);
    if (!known && cause == EAFNOSUPPORT) {
        uv_ip4_addr("0.0.0.0", address->port, (struct sockaddr_in *)&endpoint);
        cause = bind_at(&endpoint, stream, datagram);
    }
    if (cause == 0)
        return STATUS_OK;
    const char *way_out = cause == EADDRINUSE
                              ? "; end the program that has it, or choose another port"
                          : cause == EADDRNOTAVAIL ? "; is this the right host for the node?"
                                                   : "";
    return bad_input(error, "cannot listen on %s: %s%s", address_text(address).text,
                     strerror(cause), way_out);
}

/* The kernel picks a free TCP port. The same number may be taken for UDP, hence the retries. */
enum status sockets_bind_free(struct address *address, struct sockets *sockets, struct error *error)
{
    int cause = EADDRINUSE;
    for (int attempt = 0; attempt < 100 && cause == EADDRINUSE; attempt++) {
        struct sockaddr_storage endpoint;
        *address = (struct address){.host = "127.0.0.1"};
        endpoint_known(address, &endpoint);
        cause = bind_at(&endpoint, &sockets->stream, &sockets->datagram);
        address->port = ntohs(((struct sockaddr_in *)&endpoint)->sin_port);
    }
    return cause == 0 ? STATUS_OK
                      : failure(error, "cannot get a loopback port: %s", strerror(cause));
}

void sockets_close(struct sockets sockets)
{
    close(sockets.stream);
    close(sockets.datagram);
}

void net_prepare_process(void)
{
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
        files.rlim_cur = files.rlim_max;
        setrlimit(RLIMIT_NOFILE, &files);
    }
    signal(SIGPIPE, SIG_IGN);
}
