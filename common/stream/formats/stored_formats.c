/* The rows of the table of formats for XDF and BrainVision. Each has a source of its own, which
 * takes any regular file in that format. So bytes get here only from a pipe or from a file that is
 * something else, and are refused. */
#include <string.h>

#include "stream/formats/format.h"
#include "stream/formats/xdf_file.h"

static enum status refuse(struct decoder *decoder, const char *what, struct error *error)
{
    if (decoder->file_size > 0 && strcmp(decoder->spec->path, "-") != 0)
        return bad_input(error, "%s does not begin as %s does; %s", decoder->name, what,
                         decoder_format_advice(decoder));
    return bad_input(error, "%s: %s cannot be read from a pipe or from stdin; give its own path",
                     decoder->name, what);
}

static enum status refuse_xdf(struct decoder *decoder, struct span *bytes, bool last,
                              struct error *error)
{
    if (bytes->size == 0)
        return last ? bad_input(error, "%s is empty", decoder->name) : STATUS_OK;
    return refuse(decoder, "an XDF file", error);
}

static enum status refuse_brainvision(struct decoder *decoder, struct span *bytes, bool last,
                                      struct error *error)
{
    if (bytes->size == 0)
        return last ? bad_input(error, "%s is empty", decoder->name) : STATUS_OK;
    return refuse(decoder, "a BrainVision header", error);
}

const struct format format_xdf = {.name = "xdf", .marks = {XDF_MARK}, .read_header = refuse_xdf};
const struct format format_brainvision = {.name = "brainvision",
                                          .marks = {"Brain Vision Data", "BrainVision Data"},
                                          .read_header = refuse_brainvision};
