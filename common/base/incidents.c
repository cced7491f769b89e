#include "base/incidents.h"

const struct incident_type incident_types[INCIDENTS] = {
    [INCIDENT_BAD_ROWS] = {"bad_rows", "Lines of an input that were no rows, and were skipped.",
                           "lines that it skipped"},
    [INCIDENT_REOPENINGS] = {"reopenings",
                             "Times that an input was opened again or had a new writer.",
                             "new writers of its input"},
    [INCIDENT_CLOCK_STEPS] = {"clock_steps", "Steps and restarts of an input's time or index.",
                              "steps of its clock"},
    [INCIDENT_OUTLYING_BATCHES] = {"outlying_batches",
                                   "Batches that were kept out of the memory as outliers.",
                                   "batches with outliers"},
    [INCIDENT_MEMORY_RESETS] = {"memory_resets", "Times that the node's memory was emptied.",
                                "times that its memory was emptied"},
    [INCIDENT_SOLVER_FAILURES] = {"solver_failures",
                                  "Times that the node's external solver failed.",
                                  "failures of its solver"},
};
