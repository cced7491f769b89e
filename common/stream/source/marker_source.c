/* Turns LSL markers, which are texts or numbers with a time, into a class for each row of the run.
 * A class lasts from its marker until the next marker, or with `until` the next of those or of a
 * class. Rows before the first marker, and while there is no outlet, have none.
 *
 * A marker stream is silent between markers, so nothing shows that none is on its way. Rows are
 * therefore held back for a short while. A marker that comes later still holds from the next row.
 */
#include "stream/source/marker_source.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#include "base/bounds.h"
#include "base/encoding.h"
#include "base/incidents.h"
#include "base/number.h"
#include "stream/lsl/inlet.h"
#include "stream/lsl/liblsl.h"

#define CLASS_GOES_ON SIZE_MAX /* the label of a marker that changes nothing */
#define MOST_PENDING 4096
#define TOLERANCE 1e-6   /* of a number's size: one sent in single precision is not exact */
#define UNMATCHED_TOLD 4 /* markers of no class, after which the classes may be mistyped */
#define FAR_AHEAD 3600.0 /* seconds; such a time stamp is on some other clock */

struct change {
    double time;
    size_t label; /* 1, 2, or 0 for no class */
};

struct marker_source {
    struct source source;
    struct arena scratch;
    struct lsl_inlet *inlet;
    struct lsl_inlet_state state;
    const struct stream_spec *spec;

    struct lsl_description outlet; /* the present one */
    double opened_at;              /* when that was opened */
    uint64_t outlets, markers;     /* so far */
    double latest;                 /* the time of the marker that came last */

    struct change pending[MOST_PENDING]; /* that no row has reached yet, by rising time */
    size_t pending_count;
    size_t label;       /* of the next row, unless a pending change comes before it */
    double given_until; /* a marker before this time is too late for some row */

    struct source_request request;
    double due_since; /* when the rows of the request were first due; or NaN */

    bool has_matched;           /* some marker has been of a class */
    struct label_census census; /* of the markers until then */
};

static const struct source_layout layout = {.annotated = true};

static bool accepts(const struct stream_spec *spec)
{
    return spec_has_markers(spec);
}

/* Only `labels` has markers, so no other stream of the node shares them. */
static bool is_same(const struct stream_spec *a, const struct stream_spec *b)
{
    return a == b;
}

static enum status open_source(struct arena *arena, const struct stream_spec *spec, bool live,
                               struct source **source, struct error *error)
{
    struct marker_source *self = arena_take(arena, 1, sizeof *self);
    TRY(lsl_inlet_start(spec->path, &self->inlet, error));
    self->source = (struct source){.type = &marker_source_type,
                                   .name = lsl_title(arena, spec->path),
                                   .reopens = live,
                                   .format_name = "lsl",
                                   .is_markers = true};
    self->spec = spec;
    self->latest = self->given_until = -INFINITY;
    self->due_since = NAN;
    *source = &self->source;
    return STATUS_OK;
}

static void close_source(struct source *source)
{
    struct marker_source *self = (struct marker_source *)source;
    lsl_inlet_stop(self->inlet);
    arena_free(&self->scratch);
}

static int descriptor(const struct source *source, bool needed)
{
    (void)needed;
    return lsl_inlet_descriptor(((const struct marker_source *)source)->inlet);
}

/* One channel's value in a marker. */
struct marker_value {
    const char *text; /* NULL in a stream of numbers */
    double number;    /* NaN if the text is none */
};

/* Texts are compared as channels' names are, and "1.0" is the same as 1. */
static bool matches(struct marker_source *self, struct marker_value value, struct selector word)
{
    size_t length = strlen(word.text);
    double wanted;
    if (value.text && strcasecmp(value.text, encoding_name(&self->scratch, word.text, length)) == 0)
        return true;
    return number_parse(word.text, length, &wanted) &&
           (value.number == wanted ||
            (wanted != round(wanted) && fabs(value.number / wanted - 1) < TOLERANCE));
}

/* Advances `data` past the value. */
static struct marker_value take_value(struct marker_source *self, const char **data)
{
    struct marker_value value = {0};
    if (self->outlet.sample_bytes > 0) {
        memcpy(&value.number, *data, sizeof value.number);
        *data += sizeof value.number;
        census_add_number(&self->census, value.number);
        return value;
    }
    value.text = encoding_name(&self->scratch, *data, strlen(*data));
    *data += strlen(*data) + 1;
    census_add_text(&self->census, value.text);
    if (!number_parse(value.text, strlen(value.text), &value.number))
        value.number = NAN;
    return value;
}

/* The class of the first channel that holds one; or else 0, if the marker ends a class. */
static size_t label_of(struct marker_source *self, const char *data)
{
    const struct stream_spec *spec = self->spec;
    bool ends = spec->until_count == 0;
    for (size_t channel = 0; channel < self->outlet.width; channel++) {
        arena_reset(&self->scratch);
        struct marker_value value = take_value(self, &data);
        for (size_t c = 0; c < 2; c++)
            if (matches(self, value, spec->classes[c]))
                return c + 1;
        for (size_t i = 0; i < spec->until_count; i++)
            ends |= matches(self, value, spec->until[i]);
    }
    return ends ? 0 : CLASS_GOES_ON;
}

static void apply_first_change(struct marker_source *self)
{
    self->label = self->pending[0].label;
    memmove(self->pending, self->pending + 1, --self->pending_count * sizeof *self->pending);
}

/* A stream at a regular rate repeats its value, which is no change. The list fills only while the
 * node gives no rows, and then the oldest changes are for rows that the run has passed. */
static void add_change(struct marker_source *self, struct change change)
{
    if (self->pending_count == MOST_PENDING)
        apply_first_change(self);
    size_t at = self->pending_count;
    while (at > 0 && self->pending[at - 1].time > change.time)
        at--;
    if (self->outlet.rate > 0 && at == self->pending_count &&
        change.label == (at > 0 ? self->pending[at - 1].label : self->label))
        return;
    memmove(self->pending + at + 1, self->pending + at,
            (self->pending_count++ - at) * sizeof change);
    self->pending[at] = change;
}

static void take_marker(struct marker_source *self, struct lsl_event event)
{
    struct source *source = &self->source;
    struct change change = {event.time, label_of(self, event.data)};
    double now = liblsl_wall_clock();
    if (!(change.time < now + FAR_AHEAD)) {
        error_set(&source->notice, STATUS_TROUBLE,
                  "%s has markers from the future, which are ignored; stamp them with LSL's "
                  "local_clock()",
                  source->name);
        return;
    }
    self->markers++;
    self->latest = change.time;
    if (change.label == CLASS_GOES_ON)
        return;
    /* Markers that waited while the outlet was being opened are late through no fault of its. */
    if (change.time < self->given_until && change.label != self->label && now > self->opened_at + 1)
        error_set(&source->notice, STATUS_TROUBLE,
                  "%s: a marker came %.2f s after its time, too late for the first rows of its "
                  "class; send markers as they happen",
                  source->name, now - change.time);
    self->has_matched |= change.label != 0;
    add_change(self, change);
}

static void take_events(struct marker_source *self)
{
    for (struct lsl_event event; lsl_inlet_next(self->inlet, &event);) {
        if (event.kind == LSL_OPENED) {
            self->outlet = *(const struct lsl_description *)event.data;
            self->opened_at = event.time;
            self->outlets++;
        } else if (event.kind == LSL_LOST) {
            add_change(self, (struct change){fmax(event.time, self->latest), 0});
        } else {
            take_marker(self, event);
        }
    }
}

static void tell_of_no_match(struct marker_source *self)
{
    struct buffer seen = {0};
    for (size_t i = 0; i < self->census.count; i++)
        buffer_printf(&seen, "%s%s", i > 0 ? ", " : "", self->census.labels[i]);
    error_set(&self->source.notice, STATUS_TROUBLE,
              "%s has sent neither \"%s\" nor \"%s\", only %s; check `classes`", self->source.name,
              self->spec->classes[0].text, self->spec->classes[1].text,
              seen.size > 0 ? (const char *)seen.data : "empty markers");
    buffer_free(&seen);
}

static enum status receive(struct source *source, struct error *error)
{
    struct marker_source *self = (struct marker_source *)source;
    (void)error;
    bool renews = lsl_inlet_poll(self->inlet, &self->state);
    if (renews && self->state.trouble.text[0] != '\0' &&
        (source->layout || !self->state.is_ambiguous))
        source->notice = self->state.trouble;
    else if (renews && !self->has_matched && self->markers >= UNMATCHED_TOLD)
        tell_of_no_match(self);
    take_events(self);
    return STATUS_OK;
}

/* The run waits for an outlet that is there, so that its first markers count, but not for one that
 * has yet to be started. */
static enum status read_layout(struct source *source, struct error *error)
{
    struct marker_source *self = (struct marker_source *)source;
    if (self->state.is_ambiguous)
        return bad_input(error, "%s", self->state.trouble.text);
    source->layout = self->state.has_looked ? &layout : NULL;
    return STATUS_OK;
}

static enum status select_columns(struct source *source, struct source_selection selection,
                                  enum precision *precision, struct error *error)
{
    (void)source, (void)selection, (void)error;
    *precision = PRECISION_F64;
    return STATUS_OK;
}

static void request(struct source *source, struct source_request request)
{
    ((struct marker_source *)source)->request = request;
}

/* Whether the markers up to the time `end` have come, or have been waited for long enough. */
static bool is_settled(struct marker_source *self, double end)
{
    double now = liblsl_wall_clock();
    if (self->request.pace == ROWS_NOT_DUE || (self->request.pace == ROWS_BY_CLOCK && now < end))
        return false;
    self->due_since = fmin(self->due_since, now);
    return self->latest >= end || now >= fmin(end, self->due_since) + self->request.patience;
}

static enum status read_rows(struct source *source, struct samples to, size_t *filled,
                             struct error *error)
{
    struct marker_source *self = (struct marker_source *)source;
    double period = 1 / self->request.rate, first = self->request.time;
    size_t rows = to.rows - *filled;
    if (isnan(first))
        return bad_input(error,
                         "%s has markers, but the signals have no times to place them by; read "
                         "those with `lsl` too, or give them `time`",
                         source->name);
    if (!is_settled(self, first + (double)(rows - 1) * period))
        return STATUS_OK;
    /* A marker belongs to the row that is nearest in time. */
    for (size_t t = 0; t < rows; t++) {
        self->given_until = first + ((double)t + 0.5) * period;
        while (self->pending_count > 0 && self->pending[0].time < self->given_until)
            apply_first_change(self);
        samples_set(to, (*filled)++, 0, (double)self->label);
    }
    self->given_until -= period; /* to be late for one row is within the stamps' own error */
    self->due_since = NAN;
    return STATUS_OK;
}

static struct source_progress progress(const struct source *source)
{
    const struct marker_source *self = (const struct marker_source *)source;
    return (struct source_progress){.received = self->markers,
                                    .consumed = self->markers,
                                    .has_names = true,
                                    .new_writers = self->outlets - (self->outlets > 0)};
}

/* It has no `reconnect`, because it never ends. */
const struct source_type marker_source_type = {.accepts = accepts,
                                               .is_same = is_same,
                                               .open = open_source,
                                               .close = close_source,
                                               .descriptor = descriptor,
                                               .receive = receive,
                                               .read_layout = read_layout,
                                               .select = select_columns,
                                               .request = request,
                                               .read_rows = read_rows,
                                               .progress = progress};
