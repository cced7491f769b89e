/* The files are in one folder. A header names the other two, but people rename all three without
 * editing it, and copy them from Windows, where case does not matter. So a file that is not found
 * under its stated name is looked for in another case, and then under the header's own name. */
#include "stream/formats/brainvision_files.h"

#include <dirent.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "base/bounds.h"

#include "base/text.h"
#include "stream/formats/format.h"
#include "stream/formats/stored_file.h"

#define CLUE_BYTES 256

/* The part after the last of any of the separators. */
static const char *last_part(const char *path, const char *separators)
{
    const char *name = path;
    for (; *path != '\0'; path++)
        name = strchr(separators, *path) ? path + 1 : name;
    return name;
}

/* With its dot; "" if there is none. */
static const char *ending_of(const char *path)
{
    const char *name = last_part(path, "/"), *dot = strrchr(name, '.');
    return dot ? dot : name + strlen(name);
}

/* The path up to `end`, and then `rest`. */
static char *join(struct arena *arena, const char *path, const char *end, const char *rest)
{
    size_t size = (size_t)(end - path) + strlen(rest) + 1;
    char *joined = arena_take(arena, size, 1);
    snprintf(joined, size, "%.*s%s", (int)(end - path), path, rest);
    return joined;
}

/* The regular file at the path, or the one whose name differs from that only in case; or NULL. */
static const char *find_file(struct arena *arena, const char *path)
{
    if (stored_file_exists(path))
        return path;
    const char *name = last_part(path, "/"), *found = NULL;
    DIR *folder = opendir(join(arena, path, name, "."));
    if (!folder)
        return NULL;
    size_t count = 0;
    for (const struct dirent *entry; (entry = readdir(folder));) {
        if (strcasecmp(entry->d_name, name) == 0) {
            found = join(arena, path, name, entry->d_name);
            count++;
        }
    }
    closedir(folder);
    return count == 1 && stored_file_exists(found) ? found : NULL;
}

/* The header that has the file's name but for the ending; or NULL. Every input of any format is
 * looked at this way, so the folder is not searched. */
static const char *header_beside(struct arena *arena, const char *path)
{
    static const char *const endings[] = {".vhdr", ".VHDR", ".ahdr"};
    for (size_t i = 0; i < COUNT_OF(endings); i++) {
        const char *header = join(arena, path, ending_of(path), endings[i]);
        if (stored_file_exists(header))
            return header;
    }
    return NULL;
}

/* The name that the header gives under the key, without any folder; or NULL. */
static const char *stated_name(const struct brainvision_text *header, const char *key)
{
    const struct brainvision_entry *entry = brainvision_find(header, "Common Infos", key);
    return entry ? last_part(entry->value, "/\\") : NULL;
}

static bool is_binary(const char *path)
{
    struct stored_file file;
    if (stored_file_open(&file, path, &(struct error){0}) != STATUS_OK)
        return false;
    size_t size = file.size < CLUE_BYTES ? (size_t)file.size : CLUE_BYTES, controls = 0;
    const uint8_t *bytes = stored_file_at(&file, 0, size);
    for (size_t i = 0; bytes && i < size; i++)
        controls += bytes[i] < '\t';
    bool is_other = bytes && size >= 2 &&
                    (memcmp(bytes, "\xff\xfe", 2) == 0 || memcmp(bytes, "\xfe\xff", 2) == 0 ||
                     format_detect((struct span){bytes, size}, true, "") != &format_csv);
    stored_file_close(&file);
    return controls > 0 && !is_other;
}

bool brainvision_is_part(const char *path)
{
    if (!stored_file_exists(path))
        return false;
    if (brainvision_part_of(path) != BRAINVISION_NEITHER)
        return true;
    struct arena arena = {0};
    struct brainvision_text text;
    const char *header = header_beside(&arena, path), *data = NULL;
    if (header && brainvision_read_text(&arena, header, &text, &(struct error){0}) == STATUS_OK)
        data = stated_name(&text, "DataFile");
    bool is_data = data ? strcasecmp(ending_of(data), ending_of(path)) == 0
                        : text_ends_with(path, ".eeg") && is_binary(path);
    arena_free(&arena);
    return is_data;
}

enum status brainvision_find_header(struct arena *arena, const char *path,
                                    struct brainvision_files *files, struct error *error)
{
    *files = (struct brainvision_files){.given = path, .part = brainvision_part_of(path)};
    const char *header = files->part == BRAINVISION_HEADER ? path : header_beside(arena, path);
    if (!header)
        return bad_input(error,
                         "%s %s of a BrainVision recording, but there is no %s beside it; give "
                         "the path of the recording's .vhdr file",
                         path,
                         files->part == BRAINVISION_MARKERS ? "has the markers"
                                                            : "seems to have the samples",
                         join(arena, last_part(path, "/"), ending_of(path), ".vhdr"));
    return brainvision_read_text(arena, header, &files->header, error);
}

static enum status find_part(struct arena *arena, const struct brainvision_text *header,
                             const char *key, const char *usual_ending, const char **path,
                             struct error *warning, struct error *error)
{
    const char *own = header->path, *stated = stated_name(header, key);
    const char *ending = stated ? ending_of(stated) : usual_ending;
    const char *namesake = find_file(arena, join(arena, own, ending_of(own), ending));
    /* "$b" stands for the header's own name. */
    bool is_named = stated && strncmp(stated, "$b.", 3) != 0;
    const char *named =
        is_named ? find_file(arena, join(arena, own, last_part(own, "/"), stated)) : NULL;
    *path = named ? named : namesake;
    if (!*path && !stated)
        return bad_input(error, "%s has no %s under [Common Infos]; add that line", own, key);
    if (!*path)
        return bad_input(error,
                         "%s names the %s %s, which is not in its folder; put it there, or "
                         "mend that line",
                         own, key, stated);
    if (is_named && namesake && (!named || strcmp(named, namesake) != 0))
        error_set(warning, STATUS_OK,
                  named ? "%s names the %s %s, which is read although %s is there too; if the "
                          "files were renamed, mend that line"
                        : "%s names the %s %s, which is not there, so %s is read in its place",
                  own, key, stated, last_part(namesake, "/"));
    return STATUS_OK;
}

enum status brainvision_find_data(struct arena *arena, const struct brainvision_files *files,
                                  const char **path, struct error *warning, struct error *error)
{
    *path = files->given;
    return files->part == BRAINVISION_NEITHER
               ? STATUS_OK
               : find_part(arena, &files->header, "DataFile", ".eeg", path, warning, error);
}

enum status brainvision_find_markers(struct arena *arena, const struct brainvision_files *files,
                                     const char **path, struct error *warning, struct error *error)
{
    *path = files->given;
    return files->part == BRAINVISION_MARKERS
               ? STATUS_OK
               : find_part(arena, &files->header, "MarkerFile", ".vmrk", path, warning, error);
}
