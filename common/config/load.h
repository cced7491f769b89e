/* Reads a configuration, and checks all that can be known without its inputs. */
#pragma once

#include "config/config.h"

/* The configuration's path: `given` if it is not NULL, else $DASF_CONFIG, else the system's
 * file. */
const char *config_default_path(const char *given);

/* Read a configuration from its file, or from its text. Call `config_free` afterwards, whether or
 * not they succeed. */
enum status config_load(struct config *config, const char *path, struct error *error);
enum status config_parse(struct config *config, const char *path, struct span text,
                         struct error *error);
