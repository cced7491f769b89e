/* Opens a track for each source of a node, and waits for all of them in one poll(). */
#include "stream/input/track_set.h"

#include <assert.h>
#include <poll.h>

#include "stream/describe/spec_merge.h"
#include "stream/source/byte_source.h"
#include "stream/source/source_table.h"

/* A list is checked before any of it is opened, because opening a FIFO would release its writer. */
static enum status check_list(const struct track_set *set, enum role role, struct error *error)
{
    const struct stream_spec *spec = &set->specs[role];
    size_t count = spec_file_count(spec);
    for (size_t i = 0; i < count && count > 1; i++)
        if (byte_source_is_pipe(spec_file(spec, i)))
            return bad_input(error,
                             "%s is a pipe, but a list under `path` takes only files; give the "
                             "pipe alone, or save it to a file",
                             spec_file(spec, i));
    for (enum role other = 0; other < role && count > 1; other++)
        if (spec_file_count(&set->specs[other]) > 1 && spec_file_count(&set->specs[other]) != count)
            return bad_input(error,
                             "`%s` lists %zu files, but `%s` lists %zu; they are read side by "
                             "side, so list a file of each for every recording",
                             role_names[role], count, role_names[other],
                             spec_file_count(&set->specs[other]));
    return STATUS_OK;
}

static enum status open_stream(struct track_set *set, struct arena *arena, enum role role,
                               const struct batcher_options *options, struct error *error)
{
    const struct stream_spec *spec = &set->specs[role];
    const struct source_type *type = source_type_of(spec);
    if (!type)
        return STATUS_OK;
    TRY(check_list(set, role, error));
    for (struct track *track = set->all; track < set->all + set->count; track++) {
        if (track->source->type != type || !type->is_same(&track->spec, spec))
            continue;
        if (spec_merge(&track->spec, arena, spec)) {
            set->of_role[role] = track;
            return STATUS_OK;
        }
        /* A file can be opened twice, but two readers of a pipe would each get half of it. */
        if (!track->source->is_file)
            return bad_input(error,
                             "two streams share the pipe %s, so they may differ only in `channels` "
                             "and `missing`",
                             track->source->name);
    }
    assert(set->count < ROLE_COUNT);
    TRY(track_open(&set->all[set->count], arena, type, spec, options, error));
    set->all[set->count].has_input = role == ROLE_INPUT;
    set->of_role[role] = &set->all[set->count++];
    return STATUS_OK;
}

enum status track_set_open(struct track_set *set, struct arena *arena,
                           const struct stream_spec specs[ROLE_COUNT],
                           const struct batcher_options *options, struct error *error)
{
    *set = (struct track_set){.specs = specs, .node = options->node};
    for (enum role role = 0; role < ROLE_COUNT; role++)
        if (open_stream(set, arena, role, options, error) != STATUS_OK)
            return track_set_locate(set, &specs[role], error);
    return STATUS_OK;
}

void track_set_close(struct track_set *set)
{
    for (size_t i = 0; i < set->count; i++)
        track_close(&set->all[i]);
    set->count = 0;
}

bool track_set_wait(struct track_set *set, bool reading, int wake_fd)
{
    size_t count = set->count;
    assert(count <= ROLE_COUNT);
    struct pollfd polls[ROLE_COUNT + 1] = {{.fd = wake_fd, .events = POLLIN}};
    for (size_t i = 0; i < count; i++)
        polls[i + 1] =
            (struct pollfd){.fd = reading ? track_descriptor(&set->all[i]) : -1, .events = POLLIN};
    /* A file is always ready, so a node with only that is spared the system call. */
    bool ready = count == 1 && set->all[0].source->is_file && polls[1].fd >= 0;
    polls[1].revents = ready ? POLLIN : 0;
    if (!ready && poll(polls, count + 1, -1) <= 0)
        return false;
    for (size_t i = 0; i < count; i++)
        if (polls[i + 1].revents != 0)
            track_receive(&set->all[i]);
    return polls[0].revents != 0;
}

bool track_set_outlasts_writers(const struct track_set *set)
{
    bool any = false;
    for (size_t i = 0; i < set->count; i++) {
        const struct source *source = set->all[i].source;
        if (!source->is_file && !source->reopens)
            return false;
        any |= source->reopens;
    }
    return any;
}

enum status track_set_locate(const struct track_set *set, const struct stream_spec *spec,
                             struct error *error)
{
    if (spec->place)
        error_prefix(error, "%s: node \"%s\"", spec->place, set->node);
    return error->status;
}
