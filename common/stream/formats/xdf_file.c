/* After the mark, each chunk has a length, a tag of two bytes and its content. A length or a count
 * is a byte that says 1, 4 or 8, and then that many bytes. Everything is little-endian.
 *
 * A chunk of samples is sound if its samples end exactly where it does. After a chunk that is not,
 * reading goes on at the next one if that can be recognised, and else after the next boundary
 * chunk, which recorders write for this purpose. */
#include "stream/formats/xdf_file.h"

#include <assert.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/bounds.h"
#include "base/files.h"
#include "base/text.h"

#define MAX_STREAMS 1024
#define MAX_XML_BYTES (64 * MIB)
#define MAX_SAMPLE_BYTES (64 * MIB)
#define SEARCH_BYTES (16 * KIB)

enum tag {
    TAG_FILE_HEADER = 1,
    TAG_STREAM_HEADER,
    TAG_SAMPLES,
    TAG_CLOCK_OFFSET,
    TAG_BOUNDARY,
    TAG_STREAM_FOOTER
};

static const uint8_t boundary[] = {0x43, 0xa5, 0x46, 0xdc, 0xcb, 0xf5, 0x41, 0x0f,
                                   0xb3, 0x0e, 0xd5, 0x46, 0x73, 0x83, 0xcb, 0xe4};

static const struct number_type float64 = {NUMBER_FLOAT, 8, false};

/* Whole samples of one stream that follow each other in the file. */
struct sample_chunk {
    uint64_t at, count;
    bool follows_loss;
};

/* The bytes of the file that are left of a chunk. */
struct extent {
    struct stored_file *file;
    uint64_t at, end;
};

struct chunk {
    uint64_t tag, stream_id;
    struct extent content; /* after those two; its end may be beyond the file's */
};

bool xdf_is_file(const char *path)
{
    return stored_file_exists(path) && files_begin_with(path, XDF_MARK);
}

static bool skip(struct extent *extent, uint64_t size)
{
    uint64_t end = extent->end < extent->file->size ? extent->end : extent->file->size;
    if (extent->at > end || size > end - extent->at)
        return false;
    extent->at += size;
    return true;
}

static const uint8_t *take(struct extent *extent, size_t size)
{
    return skip(extent, size) ? stored_file_at(extent->file, extent->at - size, size) : NULL;
}

static bool take_whole(struct extent *extent, size_t size, uint64_t *value)
{
    const uint8_t *bytes = take(extent, size);
    *value = bytes ? number_load_whole(bytes, size) : 0;
    return bytes != NULL;
}

static bool take_double(struct extent *extent, double *value)
{
    const uint8_t *bytes = take(extent, float64.size);
    *value = bytes ? number_load(float64, bytes) : 0;
    return bytes != NULL;
}

static bool take_count(struct extent *extent, uint64_t *count)
{
    uint64_t size;
    return take_whole(extent, 1, &size) && (size == 1 || size == 4 || size == 8) &&
           take_whole(extent, (size_t)size, count);
}

/* Gives the size of the sample's values, but not their bytes, which end where the extent now is. */
static bool take_sample(struct extent *extent, const struct xdf_header *header,
                        struct xdf_sample *sample)
{
    uint64_t stamp_size, length;
    if (!take_whole(extent, 1, &stamp_size) || (stamp_size != 0 && stamp_size != float64.size))
        return false;
    sample->has_stamp = stamp_size != 0;
    if (sample->has_stamp && !take_double(extent, &sample->stamp))
        return false;
    uint64_t start = extent->at;
    for (size_t c = 0; c < header->channels && header->is_text; c++)
        if (!take_count(extent, &length) || !skip(extent, length))
            return false;
    if (!header->is_text && !skip(extent, header->channels * header->number.size))
        return false;
    sample->values.size = (size_t)(extent->at - start);
    return extent->at - start <= MAX_SAMPLE_BYTES;
}

static bool find_chunk(struct xdf_file *file, uint64_t at, struct chunk *chunk)
{
    struct extent *content = &chunk->content;
    uint64_t length;
    *chunk = (struct chunk){.content = {&file->stored, at, file->stored.size}};
    if (!take_count(content, &length) || length > UINT64_MAX - content->at)
        return false;
    content->end = content->at + length;
    if (!take_whole(content, 2, &chunk->tag))
        return false;
    bool has_stream = chunk->tag >= TAG_STREAM_HEADER && chunk->tag <= TAG_STREAM_FOOTER &&
                      chunk->tag != TAG_BOUNDARY;
    return !has_stream || take_whole(content, 4, &chunk->stream_id);
}

static struct xdf_stream *stream_of(const struct xdf_file *file, const struct chunk *chunk)
{
    for (size_t i = 0; i < file->stream_count; i++)
        if (file->streams[i].id == chunk->stream_id)
            return &file->streams[i];
    return NULL;
}

static bool take_xml(struct extent *content, struct span *xml)
{
    uint64_t size = content->end - content->at;
    *xml = (struct span){size <= MAX_XML_BYTES ? take(content, (size_t)size) : NULL, (size_t)size};
    return xml->data != NULL;
}

static bool add_stream(struct arena *arena, struct xdf_file *file, struct chunk *chunk)
{
    struct xdf_stream stream = {.id = (uint32_t)chunk->stream_id, .footer_count = ROWS_UNKNOWN};
    struct span xml;
    if (file->stream_count == MAX_STREAMS || !take_xml(&chunk->content, &xml) ||
        !xdf_read_header(arena, xml, &stream.header))
        return false;
    file->streams = reallocate(file->streams, file->stream_count + 1, sizeof stream);
    file->streams[file->stream_count++] = stream;
    return true;
}

/* Of the chunk in which the file `is_cut`, the samples before the cut are kept. */
static bool add_samples(struct xdf_stream *stream, struct extent content, bool is_cut)
{
    struct xdf_sample sample;
    uint64_t promised;
    if (!take_count(&content, &promised))
        return false;
    struct sample_chunk chunk = {.at = content.at, .follows_loss = stream->lost_place};
    while (chunk.count < promised && take_sample(&content, &stream->header, &sample))
        chunk.count++;
    bool is_sound = chunk.count == promised && content.at == content.end;
    if (chunk.count > 0 && (is_sound || is_cut)) {
        buffer_append(&stream->chunks, &chunk, sizeof chunk);
        stream->samples += chunk.count;
        stream->lost_place = false;
    }
    return is_sound;
}

static bool add_offset(struct xdf_stream *stream, struct extent content)
{
    struct clock_offset offset;
    bool is_sound = take_double(&content, &offset.time) && take_double(&content, &offset.value) &&
                    content.at == content.end && fabs(offset.time) < XDF_LATEST_TIME &&
                    fabs(offset.value) < XDF_LATEST_TIME;
    if (is_sound)
        buffer_append(&stream->offsets, &offset, sizeof offset);
    return is_sound;
}

/* Returns whether the chunk, which lies within the file, is sound. */
static bool add_chunk(struct arena *arena, struct xdf_file *file, struct chunk *chunk)
{
    struct xdf_stream *stream = stream_of(file, chunk);
    struct span xml;
    switch (chunk->tag) {
    case TAG_STREAM_HEADER:
        return !stream && add_stream(arena, file, chunk);
    case TAG_SAMPLES:
        return stream && add_samples(stream, chunk->content, false);
    case TAG_CLOCK_OFFSET:
        return stream && add_offset(stream, chunk->content);
    case TAG_STREAM_FOOTER:
        if (!stream || !take_xml(&chunk->content, &xml))
            return false;
        stream->footer_count = xdf_read_footer(xml);
        return true;
    case TAG_BOUNDARY:
        return chunk->content.end - chunk->content.at == sizeof boundary;
    default:
        /* The format allows for new tags, but a large one is far more likely to be damage. */
        return chunk->tag > 0 && chunk->tag <= UINT8_MAX;
    }
}

/* The offset after the first boundary chunk between `at` and `end`, or 0 if there is none. */
static uint64_t find_boundary(struct stored_file *file, uint64_t at, uint64_t end)
{
    for (; at + sizeof boundary <= end; at += SEARCH_BYTES - sizeof boundary) {
        size_t size = end - at < SEARCH_BYTES ? (size_t)(end - at) : SEARCH_BYTES;
        const uint8_t *bytes = stored_file_at(file, at, size);
        const uint8_t *found = bytes ? memmem(bytes, size, boundary, sizeof boundary) : NULL;
        if (found)
            return at + (uint64_t)(found - bytes) + sizeof boundary;
    }
    return 0;
}

/* Where to go on after damage at `at`, or 0 if nothing more can be read. `end` is where the damaged
 * chunk says that it ends, or 0. */
static uint64_t find_resumption(struct xdf_file *file, uint64_t at, uint64_t end)
{
    struct chunk next;
    bool is_chunk =
        end > 0 && find_chunk(file, end, &next) &&
        (next.tag == TAG_STREAM_HEADER || next.tag == TAG_BOUNDARY ||
         (next.tag > TAG_STREAM_HEADER && next.tag <= TAG_STREAM_FOOTER && stream_of(file, &next)));
    uint64_t found = find_boundary(&file->stored, at, is_chunk ? end : file->stored.size);
    return found == 0 && is_chunk ? end : found;
}

static void read_chunks(struct arena *arena, struct xdf_file *file)
{
    uint64_t size = file->stored.size, first_damage = 0, skipped = 0;
    bool is_cut = false;
    for (uint64_t at = strlen(XDF_MARK), next; at < size; at = next) {
        struct chunk chunk;
        bool is_found = find_chunk(file, at, &chunk), fits = is_found && chunk.content.end <= size;
        next = chunk.content.end;
        if (fits && add_chunk(arena, file, &chunk))
            continue;
        next = find_resumption(file, at, fits ? next : 0);
        is_cut = next == 0 && !fits && (is_found || size - at < sizeof boundary);
        if (is_cut && is_found && chunk.tag == TAG_SAMPLES && stream_of(file, &chunk))
            add_samples(stream_of(file, &chunk), chunk.content, true);
        next = next == 0 ? size : next;
        first_damage = first_damage == 0 ? at : first_damage;
        skipped += is_cut ? 0 : next - at;
        for (size_t i = 0; i < file->stream_count; i++)
            file->streams[i].lost_place = true;
    }
    if (skipped > 0)
        error_set(&file->damage, STATUS_OK,
                  "%s is damaged: %" PRIu64 " byte%s cannot be read, the first at byte %" PRIu64
                  "; the whole samples around them are used",
                  file->stored.path, skipped, plural(skipped), first_damage);
    else if (is_cut)
        error_set(&file->damage, STATUS_OK,
                  "%s is truncated: it ends inside the chunk at byte %" PRIu64
                  "; its whole samples are used",
                  file->stored.path, first_damage);
}

enum status xdf_scan(struct arena *arena, struct xdf_file *file, struct error *error)
{
    TRY(xdf_load_parser(error));
    read_chunks(arena, file);
    if (file->stream_count > 0)
        return STATUS_OK;
    return bad_input(error, "%s has no stream%s", file->stored.path,
                     file->damage.text[0] != '\0' ? " that can be read: it is truncated or damaged"
                                                  : "s; record some, and try again");
}

void xdf_close(struct xdf_file *file)
{
    for (size_t i = 0; i < file->stream_count; i++) {
        buffer_free(&file->streams[i].chunks);
        buffer_free(&file->streams[i].offsets);
    }
    free(file->streams);
    stored_file_close(&file->stored);
}

enum status xdf_next(struct xdf_cursor *cursor, struct xdf_sample *sample, struct error *error)
{
    struct stored_file *stored = &cursor->file->stored;
    *sample = (struct xdf_sample){0};
    if (cursor->left == 0) {
        const struct sample_chunk *chunks = (const void *)cursor->stream->chunks.data;
        assert(cursor->chunk < cursor->stream->chunks.size / sizeof *chunks);
        cursor->at = chunks[cursor->chunk].at;
        cursor->left = chunks[cursor->chunk].count;
        sample->follows_loss = chunks[cursor->chunk++].follows_loss;
    }
    struct extent rest = {stored, cursor->at, stored->size};
    if (take_sample(&rest, &cursor->stream->header, sample))
        sample->values.data =
            stored_file_at(stored, rest.at - sample->values.size, sample->values.size);
    cursor->at = rest.at;
    cursor->left--;
    return sample->values.data ? STATUS_OK : stored_file_lost(stored, error);
}

struct span xdf_take_text(struct span *values)
{
    /* The lengths were checked with the sample, but the file may have been rewritten since. */
    size_t size = values->size > 0 ? min_size(values->data[0], sizeof(uint64_t)) : 0;
    uint64_t length = size < values->size ? number_load_whole(values->data + 1, size) : 0;
    span_advance(values, min_size(1 + size, values->size));
    struct span text = {values->data, length < values->size ? (size_t)length : values->size};
    span_advance(values, text.size);
    return text;
}
