/* The demos. Each is a file in this folder, and a row of the table in commands/demo.c. */
#pragma once

#include "command.h"

enum status demo_plain(struct context *context, struct error *error);
enum status demo_speech(struct context *context, struct error *error);
