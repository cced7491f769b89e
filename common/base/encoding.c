#include "base/encoding.h"

#include <iconv.h>
#include <string.h>

#include "base/text.h"

enum encoding encoding_detect(struct span *text)
{
    const uint8_t *bytes = text->data;
    if (text->size >= 3 && memcmp(bytes, "\xef\xbb\xbf", 3) == 0) {
        span_advance(text, 3);
    } else if (text->size >= 2 && bytes[0] + bytes[1] == 0xff + 0xfe) {
        span_advance(text, 2);
        return bytes[0] == 0xff ? ENCODING_UTF16_LE : ENCODING_UTF16_BE;
    } else if (text->size >= 4 && !bytes[0] == !bytes[2] && !bytes[1] == !bytes[3] &&
               !bytes[0] != !bytes[1]) {
        return bytes[0] ? ENCODING_UTF16_LE : ENCODING_UTF16_BE;
    }
    return ENCODING_BYTES;
}

/* Returns whether all of it could be converted. */
static bool convert(const char *from, size_t unit, struct span text, char *to, size_t *size)
{
    iconv_t converter = iconv_open("UTF-8", from);
    bool opened = (intptr_t)converter != -1, whole = true;
    char *in = (char *)text.data, *out = to;
    for (size_t room = 3 * text.size; text.size > 0;) {
        if (opened && iconv(converter, &in, &text.size, &out, &room) != (size_t)-1)
            break;
        size_t skipped = text.size < unit ? text.size : unit;
        *out++ = '?';
        room--;
        in += skipped;
        text.size -= skipped;
        whole = false;
    }
    if (opened)
        iconv_close(converter);
    *out = '\0';
    *size = (size_t)(out - to);
    return whole;
}

struct span encoding_to_utf8(struct arena *arena, enum encoding encoding, struct span text)
{
    char *to = arena_take_raw(arena, 3 * text.size + 1, 1);
    size_t size;
    if (encoding != ENCODING_BYTES)
        convert(encoding == ENCODING_UTF16_LE ? "UTF-16LE" : "UTF-16BE", 2, text, to, &size);
    else if (!convert("UTF-8", 1, text, to, &size))
        convert("WINDOWS-1252", 1, text, to, &size);
    return (struct span){(const uint8_t *)to, size};
}

const char *encoding_name(struct arena *arena, const char *text, size_t length)
{
    struct span converted =
        encoding_to_utf8(arena, ENCODING_BYTES, (struct span){(const uint8_t *)text, length});
    char *name = (char *)converted.data;
    for (length = strlen(name); length > 0;) {
        bool no_break = length >= 2 && memcmp(name + length - 2, "\xc2\xa0", 2) == 0;
        if (!no_break && !strchr(" \t.", name[length - 1]))
            break;
        name[length -= no_break ? 2 : 1] = '\0';
    }
    name += strspn(name, " \t");
    text_make_printable(name);
    return name;
}
