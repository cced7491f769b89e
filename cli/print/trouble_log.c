#include "print/trouble_log.h"

#include <string.h>

#include "base/log.h"
#include "print/notes.h"

/* The least time between two lines on one count that keeps growing. */
#define REPEAT_SECONDS 10.0

struct entry {
    char text[ERROR_TEXT_SIZE]; /* as it was last logged */
    double logged_at;
    bool is_count;   /* it never passes, and is logged again as it grows */
    bool is_present; /* in the poll that is being compared */
};

/* Skips a number, and the word after it, whose ending may follow the number. */
static const char *after_number(const char *text)
{
    size_t digits = strspn(text, "0123456789.");
    if (digits == 0 || *text == '.')
        return text;
    text += digits + (text[digits] == ' ');
    return text + strspn(text, "abcdefghijklmnopqrstuvwxyz");
}

/* Numbers inside quotes are part of a name, and tell troubles apart. */
static bool is_same_trouble(const char *a, const char *b)
{
    for (bool quoted = false;; a++, b++) {
        if (!quoted) {
            a = after_number(a);
            b = after_number(b);
        }
        if (*a != *b || *a == '\0')
            return *a == *b;
        quoted ^= *a == '"';
    }
}

struct update {
    struct trouble_log *log;
    double now;
    bool is_last; /* the run has ended, so the counts are final */
};

static void log_entry(struct entry *entry, const char *text, double now)
{
    text_copy(entry->text, sizeof entry->text, text);
    entry->logged_at = now;
    log_line(LOG_LEVEL_WARNING, "%s", text);
}

static void mention(struct update update, const char *text, bool is_count)
{
    struct entry *entries = (void *)update.log->entries.data;
    for (size_t i = 0; i < update.log->entries.size / sizeof *entries; i++) {
        struct entry *entry = &entries[i];
        if (entry->is_present || !is_same_trouble(entry->text, text))
            continue;
        entry->is_present = true;
        bool is_due =
            update.is_last || (is_count && update.now >= entry->logged_at + REPEAT_SECONDS);
        if (is_due && strcmp(entry->text, text) != 0)
            log_entry(entry, text, update.now);
        return;
    }
    struct entry entry = {.is_count = is_count, .is_present = true};
    log_entry(&entry, text, update.now);
    buffer_append(&update.log->entries, &entry, sizeof entry);
}

/* A trouble that goes because the run has ended was not mended, so it is dropped without a word. */
static void drop_absent(struct update update)
{
    struct entry *entries = (void *)update.log->entries.data;
    size_t kept = 0;
    for (size_t i = 0; i < update.log->entries.size / sizeof *entries; i++) {
        if (entries[i].is_present) {
            entries[kept] = entries[i];
            entries[kept++].is_present = false;
        } else if (!entries[i].is_count && !update.is_last) {
            log_line(LOG_LEVEL_INFO, "no longer so: %s", entries[i].text);
        }
    }
    update.log->entries.size = kept * sizeof *entries;
}

void trouble_log_update(struct trouble_log *log, const struct network_status *network, double now)
{
    struct update update = {log, now, network_status_has_ended(network)};
    struct arena arena = {0};
    struct notes notes = notes_of(&arena, network);
    for (size_t i = 0; i < notes.count; i++)
        mention(update, notes.items[i].text, notes.items[i].kind != NOTE_REASON);
    for (size_t i = 0; i < network->warning_count; i++)
        mention(update, network->warnings[i], false);
    drop_absent(update);
    arena_free(&arena);
}

void trouble_log_free(struct trouble_log *log)
{
    buffer_free(&log->entries);
}
