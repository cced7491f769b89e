/* The lexer for tables of text: bytes to lines, lines to cells, and cells to numbers. */
#pragma once

#include "base/encoding.h"
#include "stream/formats/codec.h"

/* A stretch of text with no NUL after it: a cell, or a whole line. */
struct cell {
    const char *text;
    size_t length;
};

/* A place in a text, from which lines are taken. */
struct cursor {
    struct span bytes; /* that have not been taken yet */
    enum encoding encoding;
    uint64_t line;     /* lines taken so far */
    bool after_cr;     /* a line feed that comes next ends no line of its own */
    bool joins_quoted; /* a line end in a quoted cell ends no line */
    bool is_unended;   /* the line last taken ended the text, without a line end */
};

/* Whether all of the text is there to be read, so that looking ahead in it delays no row. */
static inline bool is_whole_file(const struct decoder *decoder)
{
    return decoder->file_size > 0 && !decoder->spec->follow;
}

/* Whether the text comes from a sensor in a live run, so that any line of it may be damaged. */
static inline bool is_live_pipe(const struct decoder *decoder)
{
    return decoder->live && !is_whole_file(decoder);
}

/* Passes the line feed of a CR LF, so that the cursor is at the first byte of the next line. */
void cursor_finish_line(struct cursor *cursor);
/* Takes the next line, if the whole of it has arrived. One in UTF-16 is converted in the arena. */
bool cursor_take_line(struct arena *arena, struct cursor *cursor, bool last, struct cell *line);

struct cell cell_trimmed(struct cell cell);
/* Whether the line begins with #, % or //. */
bool line_is_comment(struct cell line);

/* Stores the first `room` cells without their padding and quotes, and returns how many there are.
 * `used` gets how many there are up to the last that is not empty. */
size_t line_split(struct cell line, char separator, struct cell *cells, size_t room, size_t *used);
/* The cells up to the last that is not empty, in the arena. Those past twice the limit on columns
 * are left out. */
struct cell *line_cells(struct arena *arena, struct cell line, char separator, size_t *count);

/* Reads the cell as a number, and returns whether it is one. The decimal mark `decimal` is '.',
 * ',', or 0 for either; then it becomes the one that was met. */
bool cell_number(struct cell cell, char *decimal, double *value);
/* Whether the cell looks like a date or a time of day, in any country's notation. */
bool cell_is_stamp(struct cell cell);
/* Whether the cell is empty, NaN, infinity, or one of the stream's markers. */
bool cell_is_missing(struct cell cell, const struct stream_spec *spec);
