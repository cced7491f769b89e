#include "wire/frame.h"

#include <math.h>
#include <string.h>

#include "base/bounds.h"
#include "problem/constraint.h"
#include "wire/codec.h"

#define HEADER_BYTES (FRAME_LENGTH_BYTES + 2)
#define MAX_WARNINGS 64

const char *const run_state_names[RUN_STATES] = {"idle",     "running", "waiting",
                                                 "finished", "stopped", "failed"};
const char *const node_state_names[NODE_STATES] = {"idle", "active", "silent", "waiting", "down"};

static void code_outcome(struct codec *codec, struct outcome *outcome)
{
    CODEC_ENUM(codec, outcome->status, STATUS_BAD_INPUT + 1);
    codec_text(codec, &outcome->text);
}

static void code_hello(struct codec *codec, struct hello *hello)
{
    codec_text(codec, &hello->name);
    for (size_t i = 0; i < FINGERPRINT_PARTS; i++)
        codec_whole(codec, &hello->fingerprint.parts[i]);
}

static void code_start(struct codec *codec, struct start *start)
{
    codec_whole(codec, &start->run);
    codec_text(codec, &start->settings);
    codec_flag(codec, &start->overwrite);
}

static void code_end(struct codec *codec, struct end *end)
{
    codec_whole(codec, &end->run);
    CODEC_ENUM(codec, end->state, RUN_STATES);
    code_outcome(codec, &end->outcome);
    codec->broken |= end->state != RUN_STOPPED && end->state != RUN_FAILED;
}

static void code_stamp(struct codec *codec, struct stamp *stamp)
{
    codec_whole(codec, &stamp->run);
    codec_whole(codec, &stamp->epoch);
    codec_whole(codec, &stamp->step);
}

static void code_progress(struct codec *codec, struct progress *progress)
{
    codec_whole(codec, &progress->iteration);
    codec_whole(codec, &progress->batch);
    codec_node(codec, &progress->updater);
    codec_real(codec, &progress->objective);
    codec_real(codec, &progress->stationarity);
    codec_real(codec, &progress->weight);
    codec_size(codec, &progress->kept, SIZE_MAX);
    codec_size(codec, &progress->stalled, SIZE_MAX);
}

static void code_removal(struct codec *codec, struct removal *removal)
{
    codec_node(codec, &removal->node);
    codec_bytes(codec, &removal->removed.bits, &removal->removed.bytes);
}

static void code_roll_entry(struct codec *codec, struct roll_entry *entry)
{
    codec_node(codec, &entry->node);
    for (enum role role = 0; role < ROLE_COUNT; role++)
        codec_size(codec, &entry->shape.channels[role], MAX_FILTER_ROWS);
    codec_size(codec, &entry->shape.gamma_columns, MAX_COLUMNS);
    codec_matrix(codec, &entry->gamma);
}

static void code_label_run(struct codec *codec, struct label_run *run)
{
    codec_size(codec, &run->length, UINT32_MAX);
    codec_size(codec, &run->label, CLASSES);
}

static void code_steer(struct codec *codec, struct steer *steer)
{
    CODEC_ENUM(codec, steer->phase, STEER_PHASES);
    if (steer->phase == STEER_OFF)
        return;
    codec_real(codec, &steer->weight);
    codec_real(codec, &steer->pace);
    codec_real(codec, &steer->peak);
    codec_whole(codec, &steer->waited);
    codec_whole(codec, &steer->reversals);
}

static void code_token(struct codec *codec, struct token *token)
{
    code_progress(codec, &token->progress);
    codec_size(codec, &token->sizes.outputs, MAX_OUTPUTS);
    codec_size(codec, &token->sizes.sketch, MAX_SKETCH_ROWS);
    code_steer(codec, &token->steer);
    codec_node(codec, &token->turn);
    codec_whole(codec, &token->round);
    CODEC_LIST(codec, token->tracers, token->tracer_count, MAX_NODES, codec_node);
    codec_matrix(codec, &token->multipliers);
    codec_flag(codec, &token->solved);
    if (!token->solved)
        codec_real(codec, &token->least_violation);
}

static void code_order(struct codec *codec, struct order *order)
{
    code_stamp(codec, &order->stamp);
    CODEC_ENUM(codec, order->step.tasks, TASK_LIMIT);
    codec_node(codec, &order->step.root);
    codec_whole(codec, &order->step.batch);
    codec_size(codec, &order->step.rows, UINT32_MAX);
    code_token(codec, &order->token);
    CODEC_LIST(codec, order->roll, order->roll_count, MAX_NODES, code_roll_entry);
    CODEC_LIST(codec, order->labels.runs, order->labels.count, UINT32_MAX, code_label_run);
    codec_flag(codec, &order->updates);
    for (enum side side = 0; side < SIDES; side++)
        codec_matrix(codec, &order->change[side]);
    CODEC_LIST(codec, order->removals, order->removal_count, MAX_NODES, code_removal);
}

static void code_limit(struct codec *codec, struct limit *limit)
{
    unsigned count = 0, number = 0; /* in the table, from 1 */
    for (; constraints[count]; count++)
        number = constraints[count] == limit->constraint ? count + 1 : number;
    CODEC_ENUM(codec, number, count + 1);
    if (!codec->out)
        limit->constraint = number > 0 ? constraints[number - 1] : NULL;
    if (limit->constraint && limit->constraint->radius) {
        codec_real(codec, &limit->max);
        codec->broken |= !(limit->max > 0 && isfinite(limit->max));
    }
}

static void code_share(struct codec *codec, struct share *share)
{
    codec_node(codec, &share->node);
    codec_matrix(codec, &share->penalised);
    codec_flag(codec, &share->lacks_gamma);
    code_limit(codec, &share->limit);
    if (share->limit.constraint)
        codec_matrix(codec, &share->limited);
}

static void code_view(struct codec *codec, struct view *view)
{
    codec_size(codec, &view->width, MAX_FILTER_ROWS);
    if (view->width == 0)
        return;
    codec_samples(codec, &view->signals);
    codec_samples(codec, &view->contrast);
    for (enum summand summand = 0; summand < SUMMANDS; summand++)
        codec_matrix(codec, &view->summands[summand]);
    CODEC_LIST(codec, view->shares, view->share_count, MAX_NODES, code_share);
}

static void code_block(struct codec *codec, struct block *block)
{
    codec_node(codec, &block->node);
    codec_matrix(codec, &block->filter);
}

static void code_gather(struct codec *codec, struct gather *gather)
{
    code_stamp(codec, &gather->stamp);
    codec_size(codec, &gather->least_rows, UINT32_MAX);
    codec_node(codec, &gather->least_node);
    codec_size(codec, &gather->most_rows, UINT32_MAX);
    codec_real(codec, &gather->stationarity);
    for (enum side side = 0; side < SIDES; side++)
        code_view(codec, &gather->views[side]);
    codec_samples(codec, &gather->fused);
    CODEC_LIST(codec, gather->labels.runs, gather->labels.count, UINT32_MAX, code_label_run);
    codec_samples(codec, &gather->reference);
    code_outcome(codec, &gather->fault);
    CODEC_LIST(codec, gather->roll, gather->roll_count, MAX_NODES, code_roll_entry);
    CODEC_LIST(codec, gather->blocks, gather->block_count, MAX_NODES, code_block);
    CODEC_LIST(codec, gather->tracers, gather->tracer_count, MAX_NODES, codec_node);
}

static void code_route(struct codec *codec, struct route *route)
{
    codec_whole(codec, &route->run);
    codec_node(codec, &route->from);
    codec_node(codec, &route->to);
}

static void code_fused(struct codec *codec, struct fused *fused)
{
    code_route(codec, &fused->route);
    codec_whole(codec, &fused->first_sample);
    codec_samples(codec, &fused->rows);
}

static void code_trace(struct codec *codec, struct trace *trace)
{
    code_route(codec, &trace->route);
    code_progress(codec, &trace->progress);
    codec_matrix(codec, &trace->filter);
}

static void code_ask(struct codec *codec, struct ask *ask)
{
    codec_whole(codec, &ask->id);
    codec_flag(codec, &ask->with_filter);
}

static void code_report(struct codec *codec, struct report *report)
{
    codec_whole(codec, &report->id);
    codec_node(codec, &report->node);
    codec_size(codec, &report->node_count, MAX_NODES);
    codec_text(codec, &report->name);
    CODEC_ENUM(codec, report->state, NODE_STATES);
    codec_text(codec, &report->reason);
    codec_flag(codec, &report->disagrees);
    codec_whole(codec, &report->run);
    CODEC_ENUM(codec, report->run_state, RUN_STATES);
    code_outcome(codec, &report->outcome);
    codec_flag(codec, &report->opening);
    code_progress(codec, &report->progress);
    codec_real(codec, &report->fraction);
    codec_whole(codec, &report->samples);
    codec_whole(codec, &report->bytes_sent);
    codec_whole(codec, &report->bytes_raw);
    codec_whole(codec, &report->unsolved);
    codec_text(codec, &report->trouble);
    codec_real(codec, &report->zero_weight);
    CODEC_LIST(codec, report->warnings, report->warning_count, MAX_WARNINGS, codec_text);
    codec_size(codec, &report->keep, UINT32_MAX);
    codec_size(codec, &report->taps, MAX_FILTER_ROWS);
    for (struct shown_filter *shown = report->filters; shown < report->filters + SIDES; shown++) {
        CODEC_LIST(codec, shown->channels, shown->channel_count, MAX_FILTER_ROWS, codec_text);
        codec_matrix(codec, &shown->block);
        codec->broken |=
            shown->block.cols > MAX_OUTPUTS ||
            (shown->block.cols > 0 && shown->block.rows != shown->channel_count * report->taps);
    }
    codec->broken |= report->node >= report->node_count;
}

static void code_ping(struct codec *codec, struct ping *ping)
{
    codec_node(codec, &ping->from);
    codec_flag(codec, &ping->is_reply);
    codec_whole(codec, &ping->run);
}

static void code_request(struct codec *codec, struct request *request)
{
    CODEC_ENUM(codec, request->command, COMMANDS);
    codec_flag(codec, &request->with_filter);
    code_start(codec, &request->start);
}

static void code_message(struct codec *codec, struct message *message)
{
    /* clang-format off */
    switch (message->type) {
    case MESSAGE_HELLO:   code_hello(codec, &message->hello);     break;
    case MESSAGE_START:   code_start(codec, &message->start);     break;
    case MESSAGE_END:     code_end(codec, &message->end);         break;
    case MESSAGE_ORDER:   code_order(codec, &message->order);     break;
    case MESSAGE_GATHER:  code_gather(codec, &message->gather);   break;
    case MESSAGE_FUSED:   code_fused(codec, &message->fused);     break;
    case MESSAGE_TRACE:   code_trace(codec, &message->trace);     break;
    case MESSAGE_ASK:     code_ask(codec, &message->ask);         break;
    case MESSAGE_REPORT:  code_report(codec, &message->report);   break;
    case MESSAGE_PING:    code_ping(codec, &message->ping);       break;
    case MESSAGE_REQUEST: code_request(codec, &message->request); break;
    case MESSAGE_REPLY:   code_outcome(codec, &message->reply);   break;
    default:              codec->broken = true;
    }
    /* clang-format on */
}

struct span frame_encode(struct buffer *buffer, const struct message *message)
{
    uint8_t header[HEADER_BYTES] = {[FRAME_LENGTH_BYTES] = PROTOCOL_VERSION,
                                    (uint8_t)message->type};
    struct message copy =
        *message; /* the codec's calls also serve reading, so they take no const */
    buffer->size = 0;
    buffer_append(buffer, header, sizeof header);
    code_message(&(struct codec){.out = buffer}, &copy);
    uint32_t length = (uint32_t)(buffer->size - FRAME_LENGTH_BYTES);
    memcpy(buffer->data, &length, sizeof length);
    return buffer_span(buffer);
}

uint64_t frame_size(struct span bytes)
{
    uint32_t length;
    if (bytes.size < sizeof length)
        return 0;
    memcpy(&length, bytes.data, sizeof length);
    return (uint64_t)length + FRAME_LENGTH_BYTES;
}

static struct codec body_of(struct span frame)
{
    span_advance(&frame, HEADER_BYTES);
    return (struct codec){.in = frame};
}

enum status frame_decode(struct arena *arena, struct span frame, size_t node_count,
                         struct message *message, struct error *error)
{
    if (frame.size < HEADER_BYTES || frame_size(frame) != frame.size)
        return failure(error, "it does not speak the dasf protocol");
    if (frame.data[FRAME_LENGTH_BYTES] != PROTOCOL_VERSION)
        return failure(error,
                       "it speaks version %d of the protocol, not %d; run the same dasf everywhere",
                       frame.data[FRAME_LENGTH_BYTES], PROTOCOL_VERSION);
    struct codec codec = body_of(frame);
    codec.arena = arena;
    codec.node_count = node_count;
    memset(message, 0, sizeof *message);
    message->type = frame.data[FRAME_LENGTH_BYTES + 1];
    code_message(&codec, message);
    return codec.broken || codec.in.size > 0 ? failure(error, "it sent a malformed message")
                                             : STATUS_OK;
}

bool frame_is_gather(struct span frame, struct stamp *stamp)
{
    if (frame.size < HEADER_BYTES || frame.data[FRAME_LENGTH_BYTES + 1] != MESSAGE_GATHER)
        return false;
    struct codec codec = body_of(frame);
    code_stamp(&codec, stamp);
    return !codec.broken;
}
