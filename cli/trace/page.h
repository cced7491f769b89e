/* The HTML page of `dasfctl report`: the template in page/, filled with a downsampled trace. */
#pragma once

#include "trace/downsampled_trace.h"

/* How every page begins, so that an earlier report can be told from other files. */
#define PAGE_MARK "<!DOCTYPE html><!-- dasfctl report -->"

/* Appends the whole page to `page`. It needs no other file. The trace must have a bucket. */
void page_compose(struct buffer *page, const struct downsampled_trace *trace, const char *title);
