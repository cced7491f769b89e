#include "wire/message_fields.h"

#include <math.h>

#include "base/bounds.h"
#include "wire/fields.h"
#include "wire/sample_codec.h"
#include "wire/step_messages.h"

/* More than an Ethernet packet holds. */
#define PADDING_BYTES 1600

static void code_hello(struct codec *codec, struct hello *hello)
{
    codec_text(codec, &hello->name);
    for (size_t i = 0; i < FINGERPRINT_PARTS; i++)
        codec_whole(codec, &hello->fingerprint.parts[i]);
    if (codec_has_fields_of(codec, 2))
        codec_size(codec, &hello->compatible_versions, UINT8_MAX);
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
    codec->broken |= end->state < RUN_FINISHED;
}

static void code_route(struct codec *codec, struct route *route)
{
    codec_whole(codec, &route->run);
    codec_node(codec, &route->from);
    codec_node(codec, &route->to);
}

static void code_fused(struct codec *codec, struct fused *fused)
{
    codec_whole(codec, &fused->epoch);
    codec_node(codec, &fused->root);
    codec_flag(codec, &fused->is_residual);
    codec_whole(codec, &fused->first_sample);
    codec_size(codec, &fused->contributors, MAX_NODES);
    codec_samples(codec, &fused->rows);
    code_gaps(codec, &fused->blanks);
}

static void code_trace(struct codec *codec, struct trace *trace)
{
    code_route(codec, &trace->route);
    code_progress(codec, &trace->progress);
    codec_matrix(codec, &trace->filter);
    CODEC_LIST(codec, trace->nodes, trace->node_count, MAX_NODES, code_summary);
}

static void code_status_request(struct codec *codec, struct status_request *status_request)
{
    codec_whole(codec, &status_request->id);
    codec_flag(codec, &status_request->with_filter);
    codec_flag(codec, &status_request->with_bands);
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
    codec_flag(codec, &report->live);
    codec_whole(codec, &report->missing);
    codec_whole(codec, &report->late);
    codec_whole(codec, &report->dropped);
    for (enum incident incident = 0; incident < INCIDENTS; incident++)
        codec_whole(codec, &report->incidents[incident]);
    codec_real(codec, &report->measured_rate);
    codec_real(codec, &report->retry_in);
    codec_real(codec, &report->data_age);
    codec_real(codec, &report->lag);
    codec_node(codec, &report->turn);
    code_progress(codec, &report->progress);
    codec_real(codec, &report->fraction);
    codec_whole(codec, &report->samples);
    codec_whole(codec, &report->bytes_sent);
    codec_whole(codec, &report->bytes_raw);
    codec_whole(codec, &report->unsolved);
    codec_text(codec, &report->trouble);
    codec_real(codec, &report->zero_weight);
    CODEC_LIST(codec, report->warnings, report->warning_count, MAX_REPORT_WARNINGS, codec_text);
    codec_text(codec, &report->kind);
    codec_size(codec, &report->keep, UINT32_MAX);
    codec_size(codec, &report->taps, MAX_FILTER_ROWS);
    for (struct shown_filter *shown = report->filters; shown < report->filters + SIDES; shown++) {
        CODEC_LIST(codec, shown->channels, shown->channel_count, MAX_FILTER_ROWS, codec_text);
        codec_matrix(codec, &shown->block);
        codec_matrix(codec, &shown->patterns);
        codec->broken |= shown->patterns.cols > 0 && (shown->patterns.cols != shown->block.cols ||
                                                      shown->patterns.rows != shown->block.rows);
        codec->broken |=
            shown->block.cols > MAX_OUTPUTS ||
            (shown->block.cols > 0 && shown->block.rows != shown->channel_count * report->taps);
    }
    codec_real(codec, &report->timeout);
    codec_real(codec, &report->rate);
    codec_whole(codec, &report->mode);
    codec_flag(codec, &report->mode_is_pending);
    codec_flag(codec, &report->learning_paused);
    codec_real(codec, &report->seconds);
    code_quality(codec, &report->quality);
    codec_text(codec, &report->settings);
    codec_flag(codec, &report->has_clock);
    codec_real(codec, &report->clock_ppm);
    codec_real(codec, &report->clock_offset);
    code_band_block(codec, &report->filters[SIDE_MAIN]);
    codec->broken |= report->node >= report->node_count || !(report->timeout >= 0) ||
                     report->timeout > MAX_TIMEOUT;
}

static void code_ping(struct codec *codec, struct ping *ping)
{
    codec_node(codec, &ping->from);
    codec_flag(codec, &ping->is_reply);
    codec_flag(codec, &ping->has_answered);
    code_stamp(codec, &ping->stamp);
}

static void code_join(struct codec *codec, struct join *join)
{
    code_start(codec, &join->start);
    codec_whole(codec, &join->attempt);
    codec_flag(codec, &join->is_probe);
    codec_flag(codec, &join->is_padded);
    static uint8_t zeros[PADDING_BYTES];
    if (join->is_padded)
        codec_bytes(codec, &(uint8_t *){zeros}, &(size_t){sizeof zeros});
}

static void code_links(struct codec *codec, struct links *links)
{
    codec_whole(codec, &links->run);
    codec_whole(codec, &links->attempt);
    codec_node(codec, &links->node);
    CODEC_LIST(codec, links->neighbours, links->neighbour_count, codec->node_count, codec_node);
    for (size_t i = 1; i < links->neighbour_count; i++)
        codec->broken |= links->neighbours[i - 1] >= links->neighbours[i];
}

static void code_request(struct codec *codec, struct request *request)
{
    CODEC_ENUM(codec, request->command, COMMANDS);
    codec_flag(codec, &request->with_filter);
    code_start(codec, &request->start);
    codec_flag(codec, &request->with_bands);
}

static void code_mode_change(struct codec *codec, struct mode_change *change)
{
    codec_whole(codec, &change->run);
    codec_whole(codec, &change->mode);
}

void message_code(struct codec *codec, struct message *message)
{
    /* clang-format off */
    switch (message->type) {
    case MESSAGE_HELLO:   code_hello(codec, &message->hello);     break;
    case MESSAGE_START:   code_start(codec, &message->start);     break;
    case MESSAGE_END:     code_end(codec, &message->end);         break;
    case MESSAGE_ORDER:   order_code(codec, &message->order);     break;
    case MESSAGE_GATHER:  gather_code(codec, &message->gather);   break;
    case MESSAGE_FUSED:   code_fused(codec, &message->fused);     break;
    case MESSAGE_TRACE:   code_trace(codec, &message->trace);     break;
    case MESSAGE_STATUS_REQUEST:     code_status_request(codec, &message->status_request);         break;
    case MESSAGE_REPORT:  code_report(codec, &message->report);   break;
    case MESSAGE_PING:    code_ping(codec, &message->ping);       break;
    case MESSAGE_JOIN:
    case MESSAGE_JOIN_ACK:    code_join(codec, &message->join);       break;
    case MESSAGE_LINKS:   code_links(codec, &message->links);     break;
    case MESSAGE_REQUEST: code_request(codec, &message->request); break;
    case MESSAGE_REPLY:   code_outcome(codec, &message->reply);   break;
    case MESSAGE_MODE:    code_mode_change(codec, &message->mode_change); break;
    default:              codec->broken = true;
    }
    /* clang-format on */
}
