/* A picture for the user, in the form that the options ask for. Warnings go to stderr. */
#pragma once

#include <stdio.h>

#include "command.h"
#include "picture.h"

/* `to` takes the form for people; JSON and CSV go to stdout. */
void show_picture(struct context *context, const struct picture *picture, FILE *to);
void show_warnings(const struct picture *picture);
