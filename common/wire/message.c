/* The fields of each message, in the order in which they travel. */
#include "wire/message.h"

#include <math.h>

#include "base/bounds.h"
#include "problem/constraint.h"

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

void stamp_code(struct codec *codec, struct stamp *stamp)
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
    codec_whole(codec, &progress->skipped);
    codec_node_or_none(codec, &progress->wanted);
    if (progress->wanted != NO_NODE)
        CODEC_ENUM(codec, progress->wanted_role, ROLE_COUNT);
    codec_size(codec, &progress->kept, SIZE_MAX);
    codec_size(codec, &progress->stalled, SIZE_MAX);
}

static void code_removal(struct codec *codec, struct removal *removal)
{
    codec_node(codec, &removal->node);
    codec_bytes(codec, &removal->removed.bits, &removal->removed.bytes);
}

static void code_timing(struct codec *codec, struct timing *timing)
{
    codec_real(codec, &timing->rate);
    CODEC_ENUM(codec, timing->clock, CLOCK_KINDS);
    codec_real(codec, &timing->start);
    codec_real(codec, &timing->wrap);
    codec->broken |= !(timing->rate >= 0) || !isfinite(timing->rate + timing->start + timing->wrap);
}

static void code_sync_entry(struct codec *codec, struct sync_entry *entry)
{
    codec_node(codec, &entry->node);
    for (enum role role = 0; role < ROLE_COUNT; role++)
        codec_size(codec, &entry->shape.channels[role], MAX_FILTER_ROWS);
    code_timing(codec, &entry->shape.timing);
    codec_size(codec, &entry->shape.gamma_columns, MAX_COLUMNS);
    codec_matrix(codec, &entry->gamma);
    codec_whole(codec, &entry->shape.filter_hash);
}

static void code_label_run(struct codec *codec, struct label_run *run)
{
    codec_size(codec, &run->length, UINT32_MAX);
    codec_size(codec, &run->label, CLASSES);
}

static void code_gap_run(struct codec *codec, struct label_run *run)
{
    codec_size(codec, &run->length, UINT32_MAX);
    codec_size(codec, &run->label, GAP_OUTPUT);
}

static void code_weight_search(struct codec *codec, struct weight_search *weight_search)
{
    CODEC_ENUM(codec, weight_search->phase, WEIGHT_SEARCH_PHASES);
    if (weight_search->phase == WEIGHT_SEARCH_OFF)
        return;
    codec_real(codec, &weight_search->weight);
    codec_real(codec, &weight_search->log_step);
    codec_real(codec, &weight_search->peak);
    codec_whole(codec, &weight_search->waited);
    codec_whole(codec, &weight_search->reversals);
}

static void code_token(struct codec *codec, struct token *token)
{
    code_progress(codec, &token->progress);
    codec_size(codec, &token->sizes.outputs, MAX_OUTPUTS);
    codec_size(codec, &token->sizes.sketch, MAX_SKETCH_ROWS);
    code_weight_search(codec, &token->weight_search);
    codec_whole(codec, &token->refit_from);
    codec_whole(codec, &token->history.hash);
    codec_whole(codec, &token->history.batches);
    CODEC_ENUM(codec, token->history.classes, 1 << CLASSES);
    codec_whole(codec, &token->resume);
    codec_node(codec, &token->turn);
    codec_whole(codec, &token->batch_iterations);
    CODEC_LIST(codec, token->tracers, token->tracer_count, MAX_NODES, codec_node);
    if (token->tracer_count > 0)
        codec_flag(codec, &token->wants_names);
    codec_matrix(codec, &token->multipliers);
    codec_flag(codec, &token->solved);
    if (!token->solved)
        codec_real(codec, &token->least_violation);
}

static void code_rows(struct codec *codec, size_t *rows)
{
    codec_size(codec, rows, MAX_FILTER_ROWS);
}

static void code_resume_point(struct codec *codec, struct resume_point *resume_point)
{
    codec_whole(codec, &resume_point->origin);
    codec_whole(codec, &resume_point->batch);
    codec_whole(codec, &resume_point->mode);
    codec_whole(codec, &resume_point->oldest_block);
    code_timing(codec, &resume_point->timing);
    code_token(codec, &resume_point->token);
    CODEC_LIST(codec, resume_point->rows, resume_point->row_count, codec->node_count, code_rows);
}

static void code_resume_point_if_any(struct codec *codec, struct resume_point **resume_point)
{
    size_t count = *resume_point != NULL;
    CODEC_LIST(codec, *resume_point, count, 1, code_resume_point);
    *resume_point = count > 0 ? *resume_point : NULL;
}

static void code_order(struct codec *codec, struct order *order)
{
    stamp_code(codec, &order->stamp);
    CODEC_ENUM(codec, order->step.tasks, TASK_LIMIT);
    codec_node(codec, &order->step.root);
    codec_whole(codec, &order->step.batch);
    codec_size(codec, &order->step.slice, UINT32_MAX);
    codec_size(codec, &order->step.rows, UINT32_MAX);
    CODEC_ENUM(codec, order->step.wait, BATCH_WAITS);
    code_token(codec, &order->token);
    code_resume_point_if_any(codec, &order->resume_point);
    CODEC_LIST(codec, order->sync, order->sync_count, MAX_NODES, code_sync_entry);
    CODEC_LIST(codec, order->labels.runs, order->labels.count, UINT32_MAX, code_label_run);
    CODEC_LIST(codec, order->gaps.runs, order->gaps.count, UINT32_MAX, code_label_run);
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

static void code_node_terms(struct codec *codec, struct node_terms *node_terms)
{
    codec_node(codec, &node_terms->node);
    codec_matrix(codec, &node_terms->penalised);
    codec_flag(codec, &node_terms->lacks_gamma);
    code_limit(codec, &node_terms->limit);
    if (node_terms->limit.constraint)
        codec_matrix(codec, &node_terms->limit_gram);
}

static void code_compressed(struct codec *codec, struct compressed *compressed)
{
    codec_size(codec, &compressed->width, MAX_FILTER_ROWS);
    if (compressed->width == 0)
        return;
    codec_samples(codec, &compressed->signals);
    codec_samples(codec, &compressed->second);
    for (enum summand summand = 0; summand < SUMMANDS; summand++)
        codec_matrix(codec, &compressed->summands[summand]);
    CODEC_LIST(codec, compressed->node_terms, compressed->term_count, MAX_NODES, code_node_terms);
}

static void code_quality(struct codec *codec, struct quality *quality)
{
    codec_whole(codec, &quality->iteration);
    if (quality->iteration == 0)
        return;
    codec_real(codec, &quality->value);
    codec_matrix(codec, &quality->values);
    codec->broken |= quality->values.cols > 0 && quality->values.rows != 1;
}

static void code_summary(struct codec *codec, struct node_summary *summary)
{
    CODEC_ENUM(codec, summary->state, NODE_STATES);
    code_rows(codec, &summary->rows);
    codec_whole(codec, &summary->bytes_sent);
    codec_whole(codec, &summary->bytes_raw);
    CODEC_LIST(codec, summary->channels, summary->channel_count, MAX_FILTER_ROWS, codec_text);
    codec_matrix(codec, &summary->patterns);
    code_quality(codec, &summary->quality);
    codec->broken |= summary->patterns.cols > 0 && summary->patterns.rows != summary->rows;
}

static void code_block(struct codec *codec, struct traced_block *block)
{
    codec_node(codec, &block->node);
    codec_matrix(codec, &block->filter);
    code_summary(codec, &block->summary);
}

static void code_gather(struct codec *codec, struct gather *gather)
{
    stamp_code(codec, &gather->stamp);
    codec_size(codec, &gather->least_rows, UINT32_MAX);
    codec_node(codec, &gather->least_node);
    codec_size(codec, &gather->most_rows, UINT32_MAX);
    codec_real(codec, &gather->stationarity);
    codec_flag(codec, &gather->has_batch);
    codec_flag(codec, &gather->has_reference);
    codec_flag(codec, &gather->memory_differs);
    codec_whole(codec, &gather->slices_ahead);
    codec_whole(codec, &gather->oldest_batch);
    code_resume_point_if_any(codec, &gather->resume_point);
    for (enum side side = 0; side < SIDES; side++)
        code_compressed(codec, &gather->compressed[side]);
    codec_samples(codec, &gather->fused);
    CODEC_LIST(codec, gather->labels.runs, gather->labels.count, UINT32_MAX, code_label_run);
    CODEC_LIST(codec, gather->gaps.runs, gather->gaps.count, UINT32_MAX, code_gap_run);
    codec_samples(codec, &gather->reference);
    codec_samples(codec, &gather->output_reference);
    codec_real(codec, &gather->power);
    code_outcome(codec, &gather->fault);
    CODEC_LIST(codec, gather->sync, gather->sync_count, MAX_NODES, code_sync_entry);
    CODEC_LIST(codec, gather->blocks, gather->block_count, MAX_NODES, code_block);
    CODEC_LIST(codec, gather->tracers, gather->tracer_count, MAX_NODES, codec_node);
    if (gather->tracer_count > 0)
        codec_flag(codec, &gather->wants_names);
}

static void code_route(struct codec *codec, struct route *route)
{
    codec_whole(codec, &route->run);
    codec_node(codec, &route->from);
    codec_node(codec, &route->to);
}

static void code_fused(struct codec *codec, struct fused *fused)
{
    codec_whole(codec, &fused->run);
    codec_node(codec, &fused->root);
    codec_flag(codec, &fused->is_residual);
    codec_whole(codec, &fused->first_sample);
    codec_samples(codec, &fused->rows);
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
    code_quality(codec, &report->quality);
    codec_text(codec, &report->settings);
    codec->broken |= report->node >= report->node_count || !(report->timeout >= 0) ||
                     report->timeout > MAX_TIMEOUT;
}

static void code_ping(struct codec *codec, struct ping *ping)
{
    codec_node(codec, &ping->from);
    codec_flag(codec, &ping->is_reply);
    stamp_code(codec, &ping->stamp);
}

static void code_join(struct codec *codec, struct join *join)
{
    code_start(codec, &join->start);
    codec_whole(codec, &join->attempt);
    codec_flag(codec, &join->is_probe);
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
    case MESSAGE_ORDER:   code_order(codec, &message->order);     break;
    case MESSAGE_GATHER:  code_gather(codec, &message->gather);   break;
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
