#include "config/address.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static const char host_letters[] =
    "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.-_";

bool address_is_numeric(const struct address *address)
{
    struct in_addr four;
    return strchr(address->host, ':') || inet_pton(AF_INET, address->host, &four) == 1;
}

static bool is_six(const char *host, struct in6_addr *six)
{
    char bare[INET6_ADDRSTRLEN];
    snprintf(bare, sizeof bare, "%.*s", (int)strcspn(host, "%"), host); /* without its zone */
    return inet_pton(AF_INET6, bare, six) == 1;
}

bool address_parse(const char *text, struct address *address)
{
    const char *colon = strrchr(text, ':');
    if (!colon || colon == text || colon[1 + strspn(colon + 1, "0123456789")] != '\0')
        return false;
    unsigned long port = strtoul(colon + 1, NULL, 10);
    bool bracketed = text[0] == '[' && colon[-1] == ']';
    size_t length = (size_t)(colon - text) - (bracketed ? 2 : 0);
    if (port < 1 || port > UINT16_MAX || length >= sizeof address->host)
        return false;
    *address = (struct address){.port = (uint16_t)port};
    memcpy(address->host, text + bracketed, length);
    struct in6_addr six;
    if (bracketed)
        return is_six(address->host, &six);
    if (strspn(address->host, "0123456789.") == length)
        return address_is_numeric(address);
    return strspn(address->host, host_letters) == length;
}

struct phrase address_text(const struct address *address)
{
    struct phrase phrase;
    snprintf(phrase.text, sizeof phrase.text,
             strchr(address->host, ':') ? "[%.180s]:%u" : "%.180s:%u", address->host,
             address->port);
    return phrase;
}

bool address_is_loopback(const struct address *address)
{
    struct in_addr four;
    struct in6_addr six;
    if (inet_pton(AF_INET, address->host, &four) == 1)
        return ntohl(four.s_addr) >> 24 == 127;
    if (is_six(address->host, &six))
        return IN6_IS_ADDR_LOOPBACK(&six);
    return strcasecmp(address->host, "localhost") == 0;
}
