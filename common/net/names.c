/* Each lookup has a detached thread. On libuv's pool, two slow names would hold up all the others,
 * a solve could wait behind them, and the process could not exit until they were done. */
#include "net/names.h"

#include <netdb.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>

#include "base/arena.h"

struct name {
    struct name *next;
    struct address address;
    struct name_answer answer;
};

/* A lookup may outlive whoever asked for it, so the names belong to the process and are never
 * freed. There is at most one for each node. */
static struct name *names;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER; /* guards the list and its answers */

static struct name *name_of(const struct address *address)
{
    for (struct name *name = names; name; name = name->next)
        if (name->address.port == address->port && strcmp(name->address.host, address->host) == 0)
            return name;
    struct name *made = allocate(1, sizeof *made);
    made->next = names;
    made->address = *address;
    return names = made;
}

static bool is_same(const union endpoint *a, const union endpoint *b)
{
    if (a->any.sa_family != b->any.sa_family)
        return false;
    if (a->any.sa_family == AF_INET)
        return a->four.sin_port == b->four.sin_port &&
               a->four.sin_addr.s_addr == b->four.sin_addr.s_addr;
    return a->six.sin6_port == b->six.sin6_port && a->six.sin6_scope_id == b->six.sin6_scope_id &&
           IN6_ARE_ADDR_EQUAL(&a->six.sin6_addr, &b->six.sin6_addr);
}

size_t endpoint_find(const union endpoint *list, size_t count, const union endpoint *endpoint)
{
    size_t i = 0;
    while (i < count && !is_same(&list[i], endpoint))
        i++;
    return i;
}

static bool has(const struct name_answer *answer, const union endpoint *endpoint)
{
    return endpoint_find(answer->endpoints, answer->count, endpoint) < answer->count;
}

static void add(struct name_answer *answer, const union endpoint *endpoint)
{
    if (answer->count < MAX_ENDPOINTS && !has(answer, endpoint))
        answer->endpoints[answer->count++] = *endpoint;
}

static void add_family(struct name_answer *answer, const struct addrinfo *found, int family)
{
    for (; found; found = found->ai_next) {
        union endpoint endpoint = {0};
        if (found->ai_family == family && found->ai_addrlen <= sizeof endpoint)
            add(answer, memcpy(&endpoint, found->ai_addr, found->ai_addrlen));
    }
}

/* The fresh endpoints: first those that were known, in the order that they have earned. */
static struct name_answer merged(const struct name_answer *known, const struct name_answer *fresh)
{
    struct name_answer answer = {0};
    for (size_t i = 0; i < known->count; i++)
        if (has(fresh, &known->endpoints[i]))
            add(&answer, &known->endpoints[i]);
    for (size_t i = 0; i < fresh->count; i++)
        add(&answer, &fresh->endpoints[i]);
    return answer;
}

static void *look_up(void *argument)
{
    struct name *name = argument;
    struct name_answer fresh = {0};
    struct addrinfo *found;
    char port[8];
    snprintf(port, sizeof port, "%u", name->address.port);
    int code = getaddrinfo(name->address.host, port, &(struct addrinfo){.ai_socktype = SOCK_STREAM},
                           &found);
    if (code == 0) {
        add_family(&fresh, found, AF_INET); /* it is routed more often */
        add_family(&fresh, found, AF_INET6);
        freeaddrinfo(found);
    }
    pthread_mutex_lock(&lock);
    if (fresh.count > 0)
        name->answer = merged(&name->answer, &fresh);
    else
        name->answer.fault = gai_strerror(code == 0 ? EAI_NONAME : code);
    name->answer.is_pending = false;
    pthread_mutex_unlock(&lock);
    return NULL;
}

void names_refresh(const struct address *address)
{
    pthread_mutex_lock(&lock);
    struct name *name = name_of(address);
    if (!name->answer.is_pending) {
        pthread_t thread;
        name->answer.is_pending = pthread_create(&thread, NULL, look_up, name) == 0;
        if (name->answer.is_pending)
            pthread_detach(thread);
        else
            name->answer.fault = "there is no thread to spare";
    }
    pthread_mutex_unlock(&lock);
}

struct name_answer names_answer(const struct address *address)
{
    pthread_mutex_lock(&lock);
    struct name_answer answer = name_of(address)->answer;
    pthread_mutex_unlock(&lock);
    return answer;
}

void names_demote(const struct address *address, const union endpoint *endpoint)
{
    pthread_mutex_lock(&lock);
    struct name_answer *answer = &name_of(address)->answer;
    size_t i = endpoint_find(answer->endpoints, answer->count, endpoint);
    for (; i + 1 < answer->count; i++) {
        answer->endpoints[i] = answer->endpoints[i + 1];
        answer->endpoints[i + 1] = *endpoint;
    }
    pthread_mutex_unlock(&lock);
}
