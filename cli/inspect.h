/* What can be learned of a network's inputs from this host, without disturbing them. */
#pragma once

#include "config/sizes.h"
#include "profile.h"

struct node_facts {
    const char *unread; /* why its streams were not read, or NULL */
    struct reading_facts read;
};

struct inspection {
    struct arena arena;
    struct node_facts *nodes;
    struct node_shape *shapes;
    struct terms *terms; /* without the matrices that are only on other hosts */
    bool shapes_known;   /* for every node, if only from the configuration */
    uint64_t samples;    /* of the shortest input that was read, or 0 */
    struct timing timing;
    struct sizes sizes;     /* if the shapes are known */
    struct buffer warnings; /* of const char * */
};

/* Reads every regular file to its end. Free the inspection whether or not this succeeds. */
enum status inspect(const struct config *config, struct inspection *inspection,
                    struct error *error);
PRINTF_LIKE(2, 3) void inspection_warn(struct inspection *inspection, const char *format, ...);
void inspection_free(struct inspection *inspection);
