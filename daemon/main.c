/* dasfd: one node of a network. This file reads the arguments, the configuration and the key, and
 * binds the node's sockets. node.c does the rest. */
#include <getopt.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/bounds.h"
#include "base/log.h"
#include "config/load.h"
#include "hangup.h"
#include "math/threads.h"
#include "net/local.h"
#include "node.h"

static const char usage[] =
    "Usage: dasfd [-c FILE] [--node NAME]\n"
    "\n"
    "Runs one node of a dasf network in the foreground, and logs to stderr. The node\n"
    "is idle until `dasfctl start` or run.autostart, and still answers after a run.\n"
    "\n"
    "  -c, --config FILE  the network ($DASF_CONFIG, else /etc/dasf/network.yaml)\n"
    "  -n, --node NAME    which of its nodes this is (default: the host name)\n"
    "  -h, --help         show this\n"
    "      --version      show the version\n";

struct arguments {
    const char *config, *node; /* NULL for their defaults */
    const char *local_ports;   /* given only by `dasfctl local`; see net/local.h */
    bool done;                 /* help or the version was shown */
};

static enum status parse_arguments(int argc, char **argv, struct arguments *arguments,
                                   struct error *error)
{
    static const struct option options[] = {
        {"config", required_argument, NULL, 'c'},      {"node", required_argument, NULL, 'n'},
        {"local-ports", required_argument, NULL, 'L'}, {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},           {0}};
    for (int letter; (letter = getopt_long(argc, argv, ":c:n:h", options, NULL)) != -1;) {
        if (letter == 'c') {
            arguments->config = optarg;
        } else if (letter == 'n') {
            arguments->node = optarg;
        } else if (letter == 'L') {
            arguments->local_ports = optarg;
        } else if (letter == 'h' || letter == 'V') {
            fputs(letter == 'h' ? usage : "dasfd " DASF_VERSION "\n", stdout);
            arguments->done = true;
            return STATUS_OK;
        } else {
            return bad_input(error, "%s %s; see `dasfd --help`", argv[optind - 1],
                             letter == ':' ? "needs a value" : "is not an option");
        }
    }
    if (optind < argc)
        return bad_input(error, "unexpected \"%s\"; name the configuration with -c FILE",
                         argv[optind]);
    return STATUS_OK;
}

/* Moves every node to loopback, at the ports of a comma-separated list. */
static enum status use_local_ports(struct config *config, const char *ports, struct error *error)
{
    for (size_t i = 0; i < config->node_count; i++) {
        char *end;
        unsigned long port = strtoul(ports, &end, 10);
        if (port < 1 || port > UINT16_MAX || *end != (i + 1 < config->node_count ? ',' : '\0'))
            return bad_input(error, "--local-ports needs one port for each node of %s",
                             config->path);
        config->nodes[i].address = (struct address){"127.0.0.1", (uint16_t)port};
        ports = end + 1;
    }
    return STATUS_OK;
}

/* The caller frees `config` and `key`, whether or not this fails. */
static enum status serve(struct config *config, struct key **key, const struct arguments *arguments,
                         struct error *error)
{
    static char log_name[MAX_NAME_BYTES + 16];
    size_t self;
    TRY(config_load(config, config_default_path(arguments->config), error));
    TRY(config_find_self(config, arguments->node, &self, error));
    TRY(key_load(config, key, error));
    const struct node_config *node = &config->nodes[self];
    snprintf(log_name, sizeof log_name, "dasfd[%s]", node->name);
    if (arguments->local_ports) {
        TRY(use_local_ports(config, arguments->local_ports, error));
        config->nodes[self].metrics.port = 0; /* its address is that of another host */
        log_setup(log_name, LOG_LEVEL_NONE);  /* dasfctl tells the user, and only once */
        return node_serve(config, self, *key, (struct sockets){LOCAL_STREAM_FD, LOCAL_DATAGRAM_FD},
                          LOCAL_PARENT_PIPE_FD, error);
    }
    struct sockets sockets;
    TRY(config_check_addresses(config, error));
    if (sockets_bind(&node->address, &sockets.stream, &sockets.datagram, error) != STATUS_OK) {
        error_prefix(error, "%s: node \"%s\"", node->place, node->name);
        return error->status;
    }
    log_setup(log_name, LOG_LEVEL_INFO);
    return node_serve(config, self, *key, sockets, -1, error);
}

int main(int argc, char **argv)
{
    hangup_ignore();
    signal(SIGXFSZ, SIG_IGN); /* a limit on a file's size then fails a write, as a full disk does */
    blas_limit_threads();
    net_prepare_process();
    struct arguments arguments = {0};
    struct config config = {0};
    struct key *key = NULL;
    struct error error;
    enum status status = parse_arguments(argc, argv, &arguments, &error);
    if (status == STATUS_OK && !arguments.done)
        status = serve(&config, &key, &arguments, &error);
    log_setup("dasfd", LOG_LEVEL_ERROR);
    if (status != STATUS_OK)
        log_line(LOG_LEVEL_ERROR, "%s", error.text);
    key_free(key);
    config_free(&config);
    return (int)status;
}
