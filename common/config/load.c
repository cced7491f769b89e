#include "config/load.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/bounds.h"
#include "base/encoding.h"
#include "base/log.h"
#include "config/external.h"
#include "config/fit.h"
#include "config/links.h"
#include "config/nodes.h"
#include "config/outputs.h"

const char *config_default_path(const char *given)
{
    const char *from_environment = getenv("DASF_CONFIG");
    if (given)
        return given;
    return from_environment && from_environment[0] ? from_environment : "/etc/dasf/network.yaml";
}

/* The version is read before the keys are checked, or a later version's keys would only be reported
 * as unknown. */
static void read_version(struct reading *reading, const struct value *root)
{
    struct section unchecked = {reading, root->type == VALUE_MAP ? root : NULL, "", root->line};
    uint64_t version = section_whole(unchecked, "version", 1, UINT32_MAX, 1);
    if (version > CONFIG_VERSION)
        reading_fault(reading, section_line(unchecked, "version"),
                      "the file has version %" PRIu64 ", and this dasf reads up to version %d; "
                      "upgrade dasf",
                      version, CONFIG_VERSION);
}

enum status config_parse(struct config *config, const char *path, struct span text,
                         struct error *error)
{
    static const char *const keys[] = {"version",     "problem",  "run",   "nodes",
                                       "output",      "insecure", "links", "key_file",
                                       "filter_file", "solver",   NULL};
    *config = (struct config){0};
    config->path = arena_text(&config->arena, path, strlen(path));
    struct reading reading = {.arena = &config->arena, .file = config->path, .error = error};
    const struct value *root;
    error->status = STATUS_OK;
    TRY(document_parse(&config->arena, path, text, &root, error));
    read_version(&reading, root);
    struct section top = section_of(&reading, root, "", keys);
    settings_read(top, &config->settings);
    nodes_read(top, config);
    links_read(top, config);
    outputs_read(top, config);
    config->key_file = section_path(top, "key_file");
    config->key_place = reading_place(&reading, section_line(top, "key_file"));
    config->filter_file = section_path(top, "filter_file");
    config->filter_file_place = reading_place(&reading, section_line(top, "filter_file"));
    config->insecure = section_flag(top, "insecure", false);
    external_read_command(top, config);
    TRY(error->status);
    external_find_needs(config, &config->settings);
    return fit_streams(config, &config->settings, error);
}

/* Any bytes are valid as Windows-1252, so the user is told when that encoding was guessed. */
static void warn_of_guessed_encoding(struct arena *arena, const char *path, struct span text)
{
    if (encoding_detect(&text) == ENCODING_BYTES &&
        encoding_to_utf8(arena, ENCODING_BYTES, text).size != text.size)
        log_line(
            LOG_LEVEL_WARNING,
            "%s is not UTF-8, and is read as Windows-1252; if names look wrong, save it as UTF-8",
            path);
}

enum status config_load(struct config *config, const char *path, struct error *error)
{
    struct buffer text = {0};
    *config = (struct config){0};
    enum status status = buffer_read_file(&text, path, MAX_CONFIG_BYTES, error);
    if (status == STATUS_OK)
        status = config_parse(config, path, buffer_span(&text), error);
    else
        error_set(error, status, "%s; name the configuration with -c FILE", error->text);
    if (status == STATUS_OK)
        warn_of_guessed_encoding(&config->arena, path, buffer_span(&text));
    buffer_free(&text);
    return status;
}
