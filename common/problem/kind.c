#include "problem/kind.h"

const struct kind *const kinds[] = {&kind_wiener, &kind_pca,  &kind_max_snr, &kind_csp,
                                    &kind_cca,    &kind_mcca, &kind_lcmv,    &kind_trace_ratio,
                                    &kind_qcqp,   &kind_rtls, &kind_ica,     NULL};

const char *const term_names[TERMS] = {"gamma", "steering", "look"};

size_t kind_columns(const struct problem *problem, enum term term)
{
    bool looks = problem->kind->needs & NEEDS_LOOK;
    if (term == TERM_STEERING)
        return looks ? problem->response.rows : problem->response.cols;
    return term == TERM_LOOK && looks ? problem->response.cols : 0;
}
