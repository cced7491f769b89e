/* dasfctl starts runs and shows the filter. This file parses the command line, runs one command
 * from commands/table.c, and turns its outcome into a message and an exit status. */
#include <assert.h>
#include <errno.h>
#include <getopt.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>

#include "base/bounds.h"
#include "base/log.h"
#include "commands/table.h"
#include "config/load.h"
#include "math/threads.h"
#include "net/endpoint.h"
#include "print/json.h"

struct flag {
    char letter; /* stands for it in `struct subcommand`; only c, o and h are short options too */
    const char *name;  /* the long option, without its dashes */
    const char *value; /* what --help calls its value, or NULL if it takes none */
    const char *summary;
};

static const struct flag flags[] = {
    {'c', "config", "FILE", "the network ($DASF_CONFIG, else /etc/dasf/network.yaml)"},
    {'k', "keep", "DIR", "leave the signals and the configuration there, to edit"},
    {'t', "trace", "OUT", "write a line of JSON for each iteration"},
    {'T', "task", "TASK", "components (the default), estimate, classes, blinks or speech"},
    {'C', "channel", "NAME", "the one to estimate, or that has the labels or the blinks"},
    {'r', "rate", "HZ", "samples a second, if the recording does not say"},
    {'n', "nodes", "K", "how many nodes share its channels (4)"},
    {'N', "node", "NAME", "which node (default: the host name)"},
    {'o', "output", "FILE", "write to this new file instead of stdout"},
    {'w', "overwrite", NULL, "replace an output file that exists"},
    {'v', "csv", NULL, "print only the coefficients, as CSV"},
    {'j', "json", NULL, "print one JSON value, and nothing else"},
    {'h', "help", NULL, "show this"},
};

static void print_usage(void)
{
    puts("Usage: dasfctl COMMAND [-c FILE] [--json]\n\n"
         "Runs and inspects a network of dasfd daemons, which compute one spatial filter\n"
         "over all their channels.\n");
    for (size_t i = 0; i < subcommand_count; i++)
        printf("  %-8s %s\n", subcommands[i]->name, subcommands[i]->summary);
    puts("\n`dasfctl COMMAND --help` lists a command's options, and --version the version.\n"
         "Exit status: 0 done; 1 the run failed or no node answered; 2 wrong usage,\n"
         "configuration or input.");
}

/* Whether the command takes the option with this letter. Every command takes --help. */
static bool takes(const struct subcommand *command, int letter)
{
    return letter == 'h' || strchr(command->flags, letter);
}

static void print_command_usage(const struct subcommand *command)
{
    assert(command->summary[0] >= 'a' && command->summary[0] <= 'z');
    printf("Usage: dasfctl %s", command->name);
    if (command->operand)
        printf(command->operand_is_optional ? " [%s]%s" : " %s%s", command->operand,
               command->operand_repeats ? "..." : "");
    printf(" [OPTION]...\n\n%c%s.\n\n", command->summary[0] - 'a' + 'A', command->summary + 1);
    for (const struct flag *flag = flags; flag < flags + COUNT_OF(flags); flag++) {
        char shown[32];
        snprintf(shown, sizeof shown, "%s--%s %s",
                 flag->letter == 'c'   ? "-c, "
                 : flag->letter == 'o' ? "-o, "
                                       : "",
                 flag->name, flag->value ? flag->value : "");
        if (takes(command, flag->letter))
            printf("  %-18s %s\n", shown, flag->summary);
    }
}

/* Parses the arguments from the command's name on. An option of another command is an error. */
static enum status parse_options(const struct subcommand *command, int argc, char **argv,
                                 struct options *options, bool *help, struct error *error)
{
    struct option table[COUNT_OF(flags) + 1] = {0};
    for (size_t i = 0, used = 0; i < COUNT_OF(flags); i++)
        if (takes(command, flags[i].letter))
            table[used++] =
                (struct option){flags[i].name, flags[i].value != NULL, NULL, flags[i].letter};
    /* The leading colon makes getopt_long print nothing, and return ':' for a missing value. */
    const char *letters = takes(command, 'c') ? ":c:h" : takes(command, 'o') ? ":o:h" : ":h";
    for (int letter; (letter = getopt_long(argc, argv, letters, table, NULL)) != -1;) {
        if (letter == ':' || letter == '?')
            return bad_input(error, "%s %s; see `dasfctl %s --help`", argv[optind - 1],
                             letter == ':' ? "needs a value" : "is not an option here",
                             command->name);
        options->config_path = letter == 'c' ? optarg : options->config_path;
        options->keep_folder = letter == 'k' ? optarg : options->keep_folder;
        options->trace_path = letter == 't' ? optarg : options->trace_path;
        options->output_path = letter == 'o' ? optarg : options->output_path;
        options->nodes = letter == 'n' ? optarg : options->nodes;
        options->task = letter == 'T' ? optarg : options->task;
        options->channel = letter == 'C' ? optarg : options->channel;
        options->rate = letter == 'r' ? optarg : options->rate;
        options->node = letter == 'N' ? optarg : options->node;
        options->overwrite |= letter == 'w';
        options->csv |= letter == 'v';
        options->json |= letter == 'j';
        *help |= letter == 'h';
    }
    if (command->operand && optind < argc) {
        int count = command->operand_repeats ? argc - optind : 1;
        options->operand = argv[optind];
        options->operands = argv + optind;
        options->operand_count = (size_t)count;
        optind += count;
    }
    if (command->operand && !command->operand_is_optional && !options->operand && !*help)
        return bad_input(error, "%s is missing; see `dasfctl %s --help`", command->operand,
                         command->name);
    if (optind < argc && takes(command, 'c'))
        return bad_input(error, "unexpected \"%s\"; name the configuration with -c FILE",
                         argv[optind]);
    if (optind < argc)
        return bad_input(error, "unexpected \"%s\"; see `dasfctl %s --help`", argv[optind],
                         command->name);
    if (options->csv && options->json)
        return bad_input(error, "choose one of --csv and --json");
    return STATUS_OK;
}

static enum status run_command(const struct subcommand *command, int argc, char **argv,
                               struct context *context, struct error *error)
{
    bool help = false;
    TRY(parse_options(command, argc, argv, &context->options, &help, error));
    if (help) {
        print_command_usage(command);
        return STATUS_OK;
    }
    if (takes(command, 'c'))
        TRY(config_load(&context->config, config_default_path(context->options.config_path),
                        error));
    return command->run(context, error);
}

static enum status dispatch(int argc, char **argv, struct context *context, struct error *error)
{
    if (argc < 2)
        return bad_input(error, "name a command; `dasfctl demo` is a good first one, and `dasfctl "
                                "--help` lists them all");
    const char *word = argv[1];
    if (!strcmp(word, "--help") || !strcmp(word, "-h") || !strcmp(word, "help")) {
        print_usage();
        return STATUS_OK;
    }
    if (!strcmp(word, "--version")) {
        puts("dasfctl " DASF_VERSION);
        return STATUS_OK;
    }
    if (word[0] == '-')
        return bad_input(error, "the command comes first, as in `dasfctl status -c FILE`");
    struct suggestion suggestion = {.typed = word};
    for (size_t i = 0; i < subcommand_count; i++) {
        const struct subcommand *command = subcommands[i];
        if (strcmp(word, command->name) == 0)
            return run_command(command, argc - 1, argv + 1, context, error);
        suggestion_offer(&suggestion, command->name);
    }
    return bad_input(error, "unknown command \"%s\" (%s)", word, suggestion_hint(&suggestion).text);
}

int main(int argc, char **argv)
{
    blas_limit_threads();
    net_prepare_process();
    log_setup("dasfctl", LOG_LEVEL_INFO);
    struct context context = {0};
    struct error error;
    enum status status = dispatch(argc, argv, &context, &error);
    if (status != STATUS_OK && context.options.json && !context.printed)
        json_print(json_pack("{ss}", "error", error.text));
    /* A reader that has left early, as under `| head`, is no failure. */
    if ((fflush(stdout) != 0 || ferror(stdout)) && errno != EPIPE && status == STATUS_OK)
        status = failure(&error, "cannot write to stdout: %s", strerror(errno));
    if (status != STATUS_OK)
        log_line(LOG_LEVEL_ERROR, "%s", error.text);
    config_free(&context.config);
    if (context.signal != 0) { /* die of the signal, so that a calling shell loop ends too */
        signal(context.signal, SIG_DFL);
        raise(context.signal);
    }
    return (int)status;
}
