#include "problem/kind.h"

size_t kind_columns(const struct problem *problem, enum term term)
{
    bool looks = problem->kind->needs & NEEDS_LOOK;
    if (term == TERM_STEERING)
        return looks ? problem->response.rows : problem->response.cols;
    return term == TERM_LOOK && looks ? problem->response.cols : 0;
}
