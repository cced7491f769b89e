/* A node's report in Prometheus's text format. */
#pragma once

#include "wire/message.h"

#define METRICS_CONTENT_TYPE "text/plain; version=0.0.4; charset=utf-8"

/* Appends to `text`. The report must have been made with its filter. */
void metrics_write(struct buffer *text, const struct report *report);
