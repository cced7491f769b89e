/* The formats without a header, each named for the type of its samples. */
#pragma once

#include "stream/formats/codec.h"

extern const struct format format_f32, format_f64, format_s16, format_s32;
