/* Rows from an LSL stream of numbers at a regular rate. Its first outlet gives the layout. In a
 * live run, any later outlet takes over if it has the same rate and the chosen channels, and its
 * time stamps put it in step. Otherwise the stream ends with its first outlet. */
#include "stream/source/lsl_source.h"

#include <assert.h>
#include <math.h>
#include <string.h>
#include <strings.h>

#include "base/encoding.h"
#include "base/incidents.h"
#include "math/stamp_smoother.h"
#include "stream/lsl/inlet.h"

struct lsl_source {
    struct source source;
    struct arena *arena;
    struct lsl_inlet *inlet;
    struct lsl_inlet_state state;
    struct source_layout layout;
    struct source_selection selection;
    size_t *picks;        /* the present outlet's channel for each column but the time */
    struct error refusal; /* why the present outlet is not used, unless it is */
    uint64_t consumed, new_writers;

    struct stamp_smoother smoother; /* of the present outlet */
    struct buffer held;             /* rows of the selected columns, as doubles */
    size_t given, settled;          /* how many of those have been read, and have their times */
    bool is_lost;                   /* their outlet has gone */
};

static bool accepts(const struct stream_spec *spec)
{
    return spec->is_lsl;
}

static bool is_same(const struct stream_spec *a, const struct stream_spec *b)
{
    return strcmp(a->path, b->path) == 0;
}

static enum status open_source(struct arena *arena, const struct stream_spec *spec, bool live,
                               struct source **source, struct error *error)
{
    struct lsl_source *self = arena_take(arena, 1, sizeof *self);
    TRY(lsl_inlet_start(spec->path, &self->inlet, error));
    self->arena = arena;
    self->source = (struct source){.type = &lsl_source_type,
                                   .name = lsl_title(arena, spec->path),
                                   .reopens = live,
                                   .format_name = "lsl"};
    *source = &self->source;
    return STATUS_OK;
}

static void close_source(struct source *source)
{
    struct lsl_source *self = (struct lsl_source *)source;
    lsl_inlet_stop(self->inlet);
    buffer_free(&self->held);
}

static int descriptor(const struct source *source, bool needed)
{
    (void)needed;
    return source->ended ? -1 : lsl_inlet_descriptor(((const struct lsl_source *)source)->inlet);
}

static enum status receive(struct source *source, struct error *error)
{
    struct lsl_source *self = (struct lsl_source *)source;
    (void)error;
    if (!lsl_inlet_poll(self->inlet, &self->state))
        return STATUS_OK;
    if (self->refusal.status != STATUS_OK)
        source->notice = self->refusal;
    else if (self->state.trouble.text[0] != '\0' && (source->layout || !self->state.is_ambiguous))
        source->notice = self->state.trouble;
    return STATUS_OK;
}

static enum status check_regular(const char *name, const struct lsl_description *outlet,
                                 struct error *error)
{
    if (outlet->sample_bytes > 0 && outlet->rate > 0 && isfinite(outlet->rate))
        return STATUS_OK;
    return bad_input(error,
                     "%s %s, so it is no signal; markers go under `labels`, with `classes` and "
                     "no `channels`",
                     name, outlet->sample_bytes == 0 ? "holds strings" : "has no regular rate");
}

static const char **names_of(struct arena *arena, const struct lsl_description *outlet)
{
    const char **names = arena_take(arena, outlet->width, sizeof *names);
    const char *label = (const char *)(outlet + 1);
    for (size_t c = 0; c < outlet->width; c++, label += strlen(label) + 1)
        names[c] = encoding_name(arena, label, strlen(label));
    return names;
}

static enum status read_layout(struct source *source, struct error *error)
{
    struct lsl_source *self = (struct lsl_source *)source;
    struct lsl_event event;
    if (source->layout)
        return STATUS_OK;
    if (!lsl_inlet_next(self->inlet, &event))
        return self->state.is_ambiguous ? bad_input(error, "%s", self->state.trouble.text)
                                        : STATUS_OK;
    const struct lsl_description *outlet = event.data; /* the first event is an opening */
    TRY(check_regular(source->name, outlet, error));
    self->layout = (struct source_layout){.width = outlet->width,
                                          .stamped = true,
                                          .names = names_of(self->arena, outlet),
                                          .rate = outlet->rate,
                                          .sample_bytes = outlet->sample_bytes};
    source->layout = &self->layout;
    self->smoother = stamp_smoother_create(outlet->rate);
    return STATUS_OK;
}

static enum status select_columns(struct source *source, struct source_selection selection,
                                  enum precision *precision, struct error *error)
{
    struct lsl_source *self = (struct lsl_source *)source;
    (void)error;
    assert(selection.has_clock);
    self->selection = selection;
    self->picks = arena_copy(self->arena, selection.picks, selection.count, sizeof *self->picks);
    *precision = PRECISION_F64;
    return STATUS_OK;
}

/* Where a later outlet has the first one's channel `pick`, or SIZE_MAX. A channel without a name of
 * its own is known only by its place among as many. */
static size_t find_channel(const struct source_layout *first, size_t pick, const char **names,
                           size_t width)
{
    const char *name = first->names[pick];
    size_t found = SIZE_MAX, count = 0;
    if (width == first->width && strcasecmp(names[pick], name) == 0)
        return pick;
    for (size_t c = 0; c < width && name[0] != '\0'; c++) {
        if (strcasecmp(names[c], name) == 0) {
            found = c;
            count++;
        }
    }
    for (size_t c = 0; c < first->width; c++)
        count += c != pick && strcasecmp(first->names[c], name) == 0;
    return count == 1 ? found : SIZE_MAX;
}

static enum status match_outlet(struct lsl_source *self, const struct lsl_description *outlet,
                                const char **names, struct error *error)
{
    if (outlet->sample_bytes == 0)
        return bad_input(error, "with strings, not numbers");
    if (!(outlet->rate > 0) || !rates_agree(outlet->rate, self->layout.rate))
        return bad_input(error, "at %g Hz, not %g", outlet->rate, self->layout.rate);
    for (size_t i = 0; i + 1 < self->selection.count; i++) {
        size_t pick = self->selection.picks[i];
        self->picks[i] = find_channel(&self->layout, pick, names, outlet->width);
        if (self->picks[i] == SIZE_MAX && self->layout.names[pick][0] != '\0')
            return bad_input(error, "without its channel \"%s\"", self->layout.names[pick]);
        if (self->picks[i] == SIZE_MAX)
            return bad_input(error, "with other channels");
    }
    return STATUS_OK;
}

static void take_later_outlet(struct lsl_source *self, const struct lsl_description *outlet)
{
    struct arena scratch = {0};
    struct error cause;
    self->new_writers++;
    self->smoother = stamp_smoother_create(self->layout.rate);
    if (match_outlet(self, outlet, names_of(&scratch, outlet), &cause) == STATUS_OK)
        error_set(&self->source.notice, STATUS_TROUBLE, "%s has a new outlet", self->source.name);
    else
        error_set(&self->refusal, STATUS_TROUBLE,
                  "%s has come back %s, so the node stays out; restart the outlet as it was, or "
                  "start a new run",
                  self->source.name, cause.text);
    arena_free(&scratch);
}

static void hold_row(struct lsl_source *self, struct lsl_event sample)
{
    for (size_t c = 0; c + 1 < self->selection.count; c++)
        buffer_append(&self->held, (const double *)sample.data + self->picks[c], sizeof(double));
    buffer_append(&self->held, &sample.time, sizeof sample.time);
}

/* Once all settled rows have been read: takes more from the inlet, but none past an outlet's last.
 * Returns whether there was anything. */
static bool take_events(struct lsl_source *self)
{
    size_t columns = self->selection.count, row_bytes = columns * sizeof(double), events = 0;
    assert(row_bytes > 0); /* there is always the column of times */
    buffer_drop_front(&self->held, self->given * row_bytes);
    self->given = self->settled = 0;
    self->is_lost = false;
    for (struct lsl_event event;
         !self->is_lost && events < self->smoother.span && lsl_inlet_next(self->inlet, &event);
         events++) {
        self->is_lost = event.kind == LSL_LOST;
        if (event.kind == LSL_OPENED)
            take_later_outlet(self, event.data);
        else if (event.kind == LSL_LOST)
            self->refusal.status = STATUS_OK;
        else if (self->refusal.status == STATUS_OK)
            hold_row(self, event);
    }
    if (events > 0 && self->held.size > 0)
        self->settled =
            stamp_smoother_settle(&self->smoother, (double *)self->held.data + columns - 1, columns,
                                  self->held.size / row_bytes, self->is_lost);
    return events > 0;
}

static enum status read_rows(struct source *source, struct samples to, size_t *filled,
                             struct error *error)
{
    struct lsl_source *self = (struct lsl_source *)source;
    size_t columns = self->selection.count;
    (void)error;
    while (*filled < to.rows && !source->ended) {
        if (self->given < self->settled) {
            const double *row = (const double *)self->held.data + self->given++ * columns;
            for (size_t c = 0; c < columns; c++)
                samples_set(to, *filled, c, row[c]);
            ++*filled;
            self->consumed++;
        } else if (self->is_lost && !source->reopens) {
            source->ended = true;
        } else if (!take_events(self)) {
            break;
        }
    }
    return STATUS_OK;
}

static struct source_progress progress(const struct source *source)
{
    const struct lsl_source *self = (const struct lsl_source *)source;
    bool is_refused = self->refusal.status != STATUS_OK;
    return (struct source_progress){.received = self->state.received,
                                    .consumed = self->consumed,
                                    .has_names = true,
                                    .new_writers = self->new_writers,
                                    .absence = is_refused ? "its channels or its rate have changed"
                                                          : self->state.absence};
}

/* It has no `reconnect`, because a source that reopens here never ends. */
const struct source_type lsl_source_type = {.accepts = accepts,
                                            .is_same = is_same,
                                            .open = open_source,
                                            .close = close_source,
                                            .descriptor = descriptor,
                                            .receive = receive,
                                            .read_layout = read_layout,
                                            .select = select_columns,
                                            .read_rows = read_rows,
                                            .progress = progress};
