#include "problem/kind.h"

const struct kind *const kinds[] = {&kind_wiener, &kind_pca,  &kind_max_snr, &kind_csp,
                                    &kind_cca,    &kind_mcca, &kind_lcmv,    NULL};
