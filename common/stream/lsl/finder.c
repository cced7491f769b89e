/* All streams are listed, and their names compared here. So a name needs no quoting for liblsl's
 * query language, and a mistyped one gets a hint. */
#include "stream/lsl/finder.h"

#include <stdio.h>
#include <string.h>

#include "base/bounds.h"

#define MOST_STREAMS 1024

static bool holds(const struct phrase *phrase, const char *text)
{
    return text[0] != '\0' && strncmp(phrase->text, text, sizeof phrase->text - 1) == 0;
}

static bool is_rival(const struct lsl_finder *finder, struct liblsl_info *info)
{
    for (size_t i = 0; i < min_size(finder->rival_count, FINDER_RIVALS); i++)
        if (holds(&finder->rivals[i], liblsl.get_uid(info)))
            return true;
    return false;
}

/* Without source_ids, a second outlet may be a restart that came before the first had closed. */
static void note_if_rival(struct lsl_finder *finder, struct liblsl_info *info)
{
    const char *source_id = liblsl.get_source_id(info);
    bool has_ids = source_id[0] != '\0' || finder->source_id.text[0] != '\0';
    if (!has_ids || holds(&finder->source_id, source_id) || is_rival(finder, info))
        return;
    struct phrase *rival = &finder->rivals[finder->rival_count++ % FINDER_RIVALS];
    text_copy(rival->text, sizeof rival->text, liblsl.get_uid(info));
}

/* The only outlet with the source_id of the last, or else the only one that is no rival. */
static struct liblsl_info *choose(const struct lsl_finder *finder, struct liblsl_info **namesakes,
                                  size_t count)
{
    struct liblsl_info *same = NULL, *any = NULL;
    size_t same_count = 0, any_count = 0;
    for (size_t i = 0; i < count; i++) {
        if (holds(&finder->source_id, liblsl.get_source_id(namesakes[i]))) {
            same = namesakes[i];
            same_count++;
        }
        if (!is_rival(finder, namesakes[i])) {
            any = namesakes[i];
            any_count++;
        }
    }
    return same_count == 1 ? same : any_count == 1 ? any : NULL;
}

struct lsl_survey lsl_finder_survey(struct lsl_finder *finder, bool is_reading)
{
    struct lsl_survey survey = {0};
    struct suggestion suggestion = {.typed = finder->name};
    struct liblsl_info *all[MOST_STREAMS], *namesakes[MOST_STREAMS];
    if (!finder->resolver)
        finder->resolver = liblsl.create_continuous_resolver(FINDER_MEMORY);
    int32_t count =
        finder->resolver ? liblsl.resolver_results(finder->resolver, all, MOST_STREAMS) : 0;
    for (int32_t i = 0; i < count; i++) {
        if (strcmp(liblsl.get_name(all[i]), finder->name) != 0) {
            suggestion_offer(&suggestion, liblsl.get_name(all[i]));
            continue;
        }
        size_t used = strlen(survey.hosts.text);
        snprintf(survey.hosts.text + used, sizeof survey.hosts.text - used, "%s%s",
                 used > 0 ? ", " : "", liblsl.get_hostname(all[i]));
        namesakes[survey.namesakes++] = all[i];
        if (holds(&finder->uid, liblsl.get_uid(all[i])))
            survey.lists_last = true;
        else if (is_reading)
            note_if_rival(finder, all[i]);
    }
    if (suggestion.offered > 0)
        survey.hint = suggestion_hint(&suggestion);
    survey.choice = is_reading ? NULL : choose(finder, namesakes, survey.namesakes);
    for (int32_t i = 0; i < count; i++)
        if (all[i] != survey.choice)
            liblsl.destroy_streaminfo(all[i]);
    return survey;
}

void lsl_finder_adopt(struct lsl_finder *finder, struct liblsl_info *info)
{
    text_copy(finder->uid.text, sizeof finder->uid.text, liblsl.get_uid(info));
    text_copy(finder->source_id.text, sizeof finder->source_id.text, liblsl.get_source_id(info));
}

void lsl_finder_stop(struct lsl_finder *finder)
{
    if (finder->resolver)
        liblsl.destroy_continuous_resolver(finder->resolver);
    finder->resolver = NULL;
}
