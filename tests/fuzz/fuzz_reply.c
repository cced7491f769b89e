/* Any line from an external solver is a finite filter of the problem's shape, with a finite
 * objective, or gets a message that is safe to print. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "external/lines.h"
#include "fuzz.h"

static bool is_printable(const struct error *error)
{
    struct error cleaned = *error;
    text_make_printable(cleaned.text);
    return error->text[0] != '\0' && strcmp(cleaned.text, error->text) == 0;
}

static void check_reply(struct arena *arena, struct span line, size_t rows, size_t cols)
{
    struct local_problem problem = {.filter = matrix_zeros(arena, rows, cols)};
    struct local_reply reply = {.objective = NAN};
    struct error error = {0};
    bool is_refusal;
    if (reply_read(arena, line, &problem, &reply, &is_refusal, &error) != STATUS_OK) {
        if (!is_printable(&error))
            abort();
    } else if (is_refusal || reply.filter.rows != rows || reply.filter.cols != cols ||
               !matrix_is_finite(reply.filter) || !isfinite(reply.objective)) {
        abort();
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct arena arena = {0};
    check_reply(&arena, (struct span){data, size}, 1, 1);
    check_reply(&arena, (struct span){data, size}, 3, 2);
    arena_free(&arena);
    return 0;
}
