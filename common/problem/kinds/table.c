#include "problem/kinds/table.h"

/* Each is defined in the file of its name. */
extern const struct kind kind_wiener, kind_pca, kind_max_snr, kind_csp, kind_cca, kind_mcca,
    kind_lcmv, kind_trace_ratio, kind_qcqp, kind_rtls, kind_ica, kind_mwf, kind_external;

const struct kind *const kinds[] = {
    &kind_wiener,      &kind_pca,  &kind_max_snr, &kind_csp, &kind_cca, &kind_mcca,     &kind_lcmv,
    &kind_trace_ratio, &kind_qcqp, &kind_rtls,    &kind_ica, &kind_mwf, &kind_external, NULL};
