/* The messages of an iteration with nothing computed, which bounds what daemons can do: in turn,
 * each process takes a gather from every other over loopback TCP, and sends each an order.
 *
 *     bench_relay NODES GATHER_BYTES ITERATIONS */
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#define MOST_NODES 16
#define ORDER_BYTES 100

static char bytes[1 << 16];

static void must(int holds)
{
    if (!holds) {
        perror("bench_relay");
        _exit(1);
    }
}

static void connect_pair(int *a, int *b)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    int listener = socket(AF_INET, SOCK_STREAM, 0);
    *a = socket(AF_INET, SOCK_STREAM, 0);
    must(bind(listener, (struct sockaddr *)&address, sizeof address) == 0 &&
         listen(listener, 1) == 0 &&
         getsockname(listener, (struct sockaddr *)&address, &(socklen_t){sizeof address}) == 0 &&
         connect(*a, (struct sockaddr *)&address, sizeof address) == 0);
    *b = accept(listener, NULL, NULL);
    setsockopt(*a, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    setsockopt(*b, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    close(listener);
}

static void relay(const int *peers, size_t self, size_t count, size_t gather, size_t iterations)
{
    for (size_t i = 0; i < iterations; i++) {
        size_t root = i % count;
        if (root != self)
            must(write(peers[root], bytes, gather) > 0 &&
                 recv(peers[root], bytes, ORDER_BYTES, MSG_WAITALL) > 0);
        for (size_t k = 0; k < count && root == self; k++)
            must(k == self || recv(peers[k], bytes, gather, MSG_WAITALL) > 0);
        for (size_t k = 0; k < count && root == self; k++)
            must(k == self || write(peers[k], bytes, ORDER_BYTES) > 0);
    }
}

int main(int argc, char **argv)
{
    static int ends[MOST_NODES][MOST_NODES];
    size_t count = argc == 4 ? strtoul(argv[1], NULL, 10) : 0,
           gather = argc == 4 ? strtoul(argv[2], NULL, 10) : 0;
    if (count < 2 || count > MOST_NODES || gather > sizeof bytes) {
        fputs("usage: bench_relay NODES GATHER_BYTES ITERATIONS\n", stderr);
        return 2;
    }
    for (size_t a = 0; a < count; a++)
        for (size_t b = 0; b < a; b++)
            connect_pair(&ends[a][b], &ends[b][a]);
    for (size_t node = 0; node < count; node++) {
        if (fork() == 0) {
            relay(ends[node], node, count, gather, strtoul(argv[3], NULL, 10));
            _exit(0);
        }
    }
    int failed = 0;
    for (int status; wait(&status) > 0;)
        failed |= status != 0;
    return failed;
}
