/* Prints a table in two passes: one to find each column's width, and one to write the cells. */
#include "print/table.h"

#include <assert.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "base/arena.h"
#include "base/bounds.h"
#include "base/text.h"

void table_cell(struct table *table, const char *format, ...)
{
    char text[ERROR_TEXT_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    text_make_printable(text);
    buffer_append(&table->cells, text, strlen(text) + 1);
}

void table_print(struct table *table, FILE *to)
{
    assert(table->alignment[0] != '\0');
    size_t columns = strlen(table->alignment), *widths = allocate(columns, sizeof *widths);
    const char *cells = (const char *)table->cells.data;
    for (size_t at = 0, index = 0; at < table->cells.size; at += strlen(cells + at) + 1, index++)
        widths[index % columns] = max_size(widths[index % columns], text_width(cells + at));
    size_t pending_spaces = 0; /* written only before a cell, so that no line ends in spaces */
    for (size_t at = 0, index = 0; at < table->cells.size; at += strlen(cells + at) + 1, index++) {
        size_t column = index % columns, padding = widths[column] - text_width(cells + at);
        bool right = table->alignment[column] == 'r';
        pending_spaces += right ? padding : 0;
        if (cells[at] != '\0') {
            fprintf(to, "%*s%s", (int)pending_spaces, "", cells + at);
            pending_spaces = 0;
        }
        pending_spaces += (right ? 0 : padding) + 2;
        if (column + 1 == columns) {
            fputc('\n', to);
            pending_spaces = 0;
        }
    }
    free(widths);
    buffer_free(&table->cells);
}
