/* The names that the configuration and the messages use for the enums of spec.h. */
#include "stream/describe/spec.h"

const char *const role_names[ROLE_COUNT] = {"input", "reference", "second", "labels"};

const char *const clock_names[CLOCK_KINDS] = {"", "index", "time"};
