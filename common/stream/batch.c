#include "stream/batch.h"

#include <string.h>

struct input_shape input_shape_copy(struct arena *arena, const struct input_shape *shape)
{
    struct input_shape copy = *shape;
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        const char *const *names = shape->names[role];
        copy.names[role] = arena_take(arena, shape->channels[role], sizeof *names);
        for (size_t i = 0; i < shape->channels[role]; i++)
            copy.names[role][i] = arena_text(arena, names[i], strlen(names[i]));
    }
    return copy;
}
