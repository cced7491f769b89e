/* The HTML page of `dasfctl report`: the template in page/, with a digest as its data. */
#pragma once

#include "digest.h"

/* How every page begins, so that an earlier one can be told from other files. */
#define PAGE_MARK "<!DOCTYPE html><!-- dasfctl report -->"

/* Appends to `page`. */
void page_compose(struct buffer *page, const struct digest *digest, const char *title);
