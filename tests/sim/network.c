#include "network.h"

#include <math.h>

double simulator_soon(struct simulator *simulator)
{
    return simulator->clock.now + 1e-4 * pow(300, pow(random_uniform(&simulator->random), 3));
}

uint64_t simulator_hash(uint64_t hash, struct span bytes)
{
    for (size_t i = 0; i < bytes.size; i++)
        hash = hash_number(hash, bytes.data[i]);
    return hash;
}
