#include "problem/problem.h"

const char *const term_names[TERMS] = {"gamma", "steering", "look"};
