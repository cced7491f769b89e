/* Traffic in the unit that links are rated in. */
#pragma once

#include "client/network_status.h"

struct phrase phrase_bit_rate(double bits_per_second); /* "12.5 kbit/s" */
/* `"front", with 12.5 kbit/s`; or an empty text if that is not known. */
struct phrase phrase_busiest(const struct network_status *network);
