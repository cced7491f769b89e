/* Messages that the decoders of all formats share. */
#include "stream/formats/codec.h"

#include <stdarg.h>
#include <stdio.h>

void decoder_warn(struct decoder *decoder, const char *format, ...)
{
    struct error earlier = decoder->warning;
    char text[ERROR_TEXT_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    error_set(&decoder->warning, STATUS_OK, "%s%s%s", earlier.text,
              earlier.text[0] != '\0' ? ". Also, " : "", text);
}

const char *decoder_format_advice(const struct decoder *decoder)
{
    return decoder->spec->format
               ? "remove `format`, so that the content tells it"
               : "if it holds text or raw samples, set `format` to csv, f32, f64, s16 or s32";
}
