/* A stream as the configuration describes it, for code outside stream/. The folders inside include
 * describe/spec.h itself, which lies below all of them. */
#pragma once

#include "stream/describe/spec.h"
