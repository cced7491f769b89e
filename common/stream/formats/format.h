/* The table of file formats, and how to tell which of them a file has. A new format is a file that
 * implements codec.h, its declaration here, and a row in format.c. */
#pragma once

#include "stream/formats/codec.h"
#include "stream/formats/raw.h"

extern const struct format format_csv, format_wav, format_edf, format_bdf, format_npy;
extern const struct format format_brainvision, format_xdf;

/* Every format, and then NULL. */
extern const struct format *const formats[];

/* The format that the path's ending names, or NULL. */
const struct format *format_of_path(const char *path);
/* Tells a format by the file's first bytes, then by the path's ending, and else takes CSV. Returns
 * NULL if more bytes must come first. `last` says that no bytes follow these. */
const struct format *format_detect(struct span bytes, bool last, const char *path);
/* Where a header of the format begins among samples, or may once more bytes have come. `is_sure`
 * says which. Returns the number of bytes if there is neither. */
size_t format_find_header(const struct format *format, struct span bytes, bool *is_sure);
