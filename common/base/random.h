/* Seeded hashing and random numbers: the same on every machine, and not for secrets. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* Folds a value into a hash. Every bit of the result depends on every bit of both. */
uint64_t hash_number(uint64_t hash, uint64_t value);
uint64_t hash_text(uint64_t hash, const char *text);

/* A stream of random numbers. To make one, set `seed` and leave `drawn`, its count, at zero. */
struct random {
    uint64_t seed, drawn;
};

uint64_t random_next(struct random *random);
size_t random_below(struct random *random, size_t bound);
/* Uniform between 0 and 1, and never either. */
double random_uniform(struct random *random);
double random_normal(struct random *random);
