/* Text for people: safe to print, and helpful about typing mistakes. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Copies as much of a text as fits in `size` bytes, and always ends the copy with a NUL. */
void text_copy(char *to, size_t size, const char *from);
bool text_ends_with(const char *text, const char *ending); /* whatever the case */

/* Replaces control characters and bytes that are not UTF-8 with '?'. */
void text_make_printable(char *text);
/* The columns that a text takes in a terminal. */
size_t text_width(const char *text);
/* The length in bytes of the longest start of a text that takes no more than `columns`. */
size_t text_fitting(const char *text, size_t columns);

/* A short text returned by value, so that it can be used inside a printf call. */
struct phrase {
    char text[192];
};

struct phrase phrase_bytes(double bytes); /* "1.5 MB" */
/* `part` relative to `whole`, as "12.5%" or "76x"; or "-" if the whole is zero. */
struct phrase phrase_share(double part, double whole);

/* "s" unless the count is one. */
static inline const char *plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

/* Finds what was meant: set `typed`, offer every valid word, then ask for the hint. */
struct suggestion {
    const char *typed;
    const char *best;         /* the nearest word offered so far */
    size_t distance, offered; /* edits from `typed` to `best`; words offered */
    struct phrase choices;
};

void suggestion_offer(struct suggestion *suggestion, const char *word);
/* `did you mean "Oz"?` if a word is near, else `choose from a, b, c`. */
struct phrase suggestion_hint(const struct suggestion *suggestion);
