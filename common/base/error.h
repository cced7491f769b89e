/* How a function says that it failed. The caller owns the `struct error`. */
#pragma once

/* The values are the programs' exit statuses. */
enum status {
    STATUS_OK = 0,
    STATUS_FAILED = 1,   /* the run failed, or nobody answered */
    STATUS_BAD_INPUT = 2 /* wrong usage, configuration or input */
};

#define ERROR_TEXT_SIZE 768
#define PRINTF_LIKE(pattern, first) __attribute__((format(printf, pattern, first)))

/* The failures that some caller can mend, and so must tell from the others. */
enum error_cause {
    CAUSE_OTHER,
    CAUSE_HEADER_UNDECIDED /* a first row of numbers may be names or a sample */
};

struct error {
    enum status status;
    char text[ERROR_TEXT_SIZE]; /* where, what, and the way out */
    enum error_cause cause;     /* `error_set` makes it CAUSE_OTHER, and `error_prefix` keeps it */
};

PRINTF_LIKE(3, 4) void error_set(struct error *error, enum status status, const char *format, ...);

/* Puts "<prefix>: " before the text, as a caller learns more of where it happened. */
PRINTF_LIKE(2, 3) void error_prefix(struct error *error, const char *format, ...);

/* Both fill the error and yield its status: `return bad_input(error, ...)`. */
#define bad_input(error, ...)                                                                      \
    (error_set(error, STATUS_BAD_INPUT, __VA_ARGS__), (enum status)STATUS_BAD_INPUT)
#define failure(error, ...)                                                                        \
    (error_set(error, STATUS_FAILED, __VA_ARGS__), (enum status)STATUS_FAILED)

/* Passes a failure on to the caller. Only for functions that hold nothing to release. */
#define TRY(call)                                                                                  \
    do {                                                                                           \
        enum status try_status = (call);                                                           \
        if (try_status != STATUS_OK)                                                               \
            return try_status;                                                                     \
    } while (0)
