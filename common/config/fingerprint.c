#include "config/fingerprint.h"

#include <string.h>

#include "base/bounds.h"
#include "base/random.h"
#include "problem/constraint.h"

static uint64_t hash_streams(uint64_t hash, const struct node_config *node)
{
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        const struct stream_spec *spec = &node->streams[role];
        hash = hash_number(hash, spec->path ? 1 + spec->channel_count : 0);
        for (size_t i = 0; i < spec->channel_count; i++)
            hash = hash_text(hash, spec->channels[i].text);
    }
    return hash;
}

static uint64_t hash_matrix(uint64_t hash, struct matrix matrix)
{
    for (size_t i = 0; i < matrix.rows * matrix.cols; i++) {
        uint64_t bits;
        memcpy(&bits, &AT(matrix, i / matrix.cols, i % matrix.cols), sizeof bits);
        hash = hash_number(hash, bits);
    }
    return hash_number(hash, matrix.cols);
}

static uint64_t hash_terms(uint64_t hash, const struct node_config *node)
{
    struct limit limit = node->terms.limit;
    hash = hash_text(hash, limit.constraint ? limit.constraint->name : "");
    hash = hash_matrix(hash, matrix_over(&limit.max, 1, 1));
    for (enum term term = 0; term < TERMS; term++)
        hash = hash_matrix(hash_number(hash, node->sources[term].path != NULL),
                           node->terms.matrices[term]);
    return hash;
}

struct fingerprint fingerprint_of(const struct config *config)
{
    struct fingerprint fingerprint = {0};
    uint64_t *parts = fingerprint.parts;
    for (size_t i = 0; i < config->node_count; i++) {
        parts[FINGERPRINT_NODES] = hash_text(parts[FINGERPRINT_NODES], config->nodes[i].name);
        parts[FINGERPRINT_STREAMS] = hash_streams(parts[FINGERPRINT_STREAMS], &config->nodes[i]);
        parts[FINGERPRINT_TERMS] = hash_terms(parts[FINGERPRINT_TERMS], &config->nodes[i]);
        for (size_t n = 0; !config->meshed && n < config->nodes[i].neighbour_count; n++)
            parts[FINGERPRINT_LINKS] = hash_number(parts[FINGERPRINT_LINKS],
                                                   i * MAX_NODES + config->nodes[i].neighbours[n]);
    }
    for (size_t i = 0; i < config->output_count; i++)
        parts[FINGERPRINT_OUTPUT] = hash_number(
            parts[FINGERPRINT_OUTPUT],
            (config->outputs[i].target * MAX_NODES + config->outputs[i].node) * SIGNALS +
                config->outputs[i].signal);
    return fingerprint;
}

const char *fingerprint_difference(const struct fingerprint *a, const struct fingerprint *b)
{
    static const char *const subjects[FINGERPRINT_PARTS] = {
        [FINGERPRINT_NODES] = "the names or the order of the nodes",
        [FINGERPRINT_STREAMS] = "the nodes' streams or channels",
        [FINGERPRINT_TERMS] = "the nodes' constraints, gamma, steering or look",
        [FINGERPRINT_LINKS] = "the links",
        [FINGERPRINT_OUTPUT] = "the output's node or signal",
    };
    for (size_t i = 0; i < FINGERPRINT_PARTS; i++)
        if (a->parts[i] != b->parts[i])
            return subjects[i];
    return NULL;
}
