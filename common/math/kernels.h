#pragma once

#include "math/matrix.h"
#include "math/sample_block.h"

void kernel_copy(struct samples to, struct samples from);
void kernel_add(struct samples to, struct samples from);
bool kernel_are_finite(struct samples samples);
void kernel_project(struct matrix to, struct samples signals, struct matrix weights);
