#include "wire/fields.h"

#include "base/bounds.h"

void code_stamp(struct codec *codec, struct stamp *stamp)
{
    codec_whole(codec, &stamp->epoch);
    codec_whole(codec, &stamp->step);
}

void code_outcome(struct codec *codec, struct outcome *outcome)
{
    CODEC_ENUM(codec, outcome->status, STATUS_BAD_INPUT + 1);
    codec_text(codec, &outcome->text);
}

void code_quality(struct codec *codec, struct quality *quality)
{
    codec_whole(codec, &quality->iteration);
    if (quality->iteration == 0)
        return;
    codec_real(codec, &quality->value);
    codec_matrix(codec, &quality->values);
    codec->broken |= quality->values.cols > 0 && quality->values.rows != 1;
}

void code_summary(struct codec *codec, struct node_summary *summary)
{
    CODEC_ENUM(codec, summary->state, NODE_STATES);
    codec_size(codec, &summary->rows, MAX_FILTER_ROWS);
    codec_whole(codec, &summary->bytes_sent);
    codec_whole(codec, &summary->bytes_raw);
    CODEC_LIST(codec, summary->channels, summary->channel_count, MAX_FILTER_ROWS, codec_text);
    codec_matrix(codec, &summary->patterns);
    code_quality(codec, &summary->quality);
    codec->broken |= summary->patterns.cols > 0 && summary->patterns.rows != summary->rows;
}

static void code_gap_run(struct codec *codec, struct label_run *run)
{
    codec_size(codec, &run->length, UINT32_MAX);
    codec_size(codec, &run->label, GAP_OUTPUT);
}

void code_gaps(struct codec *codec, struct labels *gaps)
{
    CODEC_LIST(codec, gaps->runs, gaps->count, UINT32_MAX, code_gap_run);
}

void code_counters(struct codec *codec, struct progress *progress)
{
    codec_whole(codec, &progress->iteration);
    codec_whole(codec, &progress->batch);
    codec_node(codec, &progress->updater);
}

void code_measures(struct codec *codec, struct progress *progress)
{
    codec_measure(codec, &progress->objective);
    codec_measure(codec, &progress->stationarity);
}

void code_slow_progress(struct codec *codec, struct progress *progress)
{
    codec_real(codec, &progress->weight);
    codec_whole(codec, &progress->skipped);
    codec_node_or_none(codec, &progress->wanted);
    if (progress->wanted != NO_NODE)
        CODEC_ENUM(codec, progress->wanted_role, ROLE_COUNT);
    codec_size(codec, &progress->kept, SIZE_MAX);
    codec_size(codec, &progress->stalled, SIZE_MAX);
}

void code_progress(struct codec *codec, struct progress *progress)
{
    code_counters(codec, progress);
    code_measures(codec, progress);
    code_slow_progress(codec, progress);
}

void code_band_block(struct codec *codec, struct shown_filter *filter)
{
    struct band_block *bands = &filter->bands;
    codec_matrix(codec, &bands->sent);
    if (bands->sent.cols == 0)
        return;
    codec_matrix(codec, &bands->written);
    codec_size(codec, &bands->directions, MAX_BAND_SIGNALS);
    codec->broken |= filter->channel_count == 0 || bands->sent.cols % 2 != 0 ||
                     bands->sent.rows % filter->channel_count != 0 ||
                     bands->sent.rows > filter->channel_count * bands->directions ||
                     (bands->written.cols > 0 && bands->written.cols != bands->sent.cols);
}
