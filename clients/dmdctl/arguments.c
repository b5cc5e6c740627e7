/* Reads the command line. getopt_long would accept abbreviations, which a new option could then break. */
#include <string.h>

#include "clients/dmdctl/memory.h"
#include "clients/dmdctl/options.h"
#include "clients/dmdctl/output.h"
#include "lib/text.h"

static const struct option *find_option(const char *name)
{
    for (size_t i = 0; i < option_count; i++)
        if (strcmp(option_table[i].name, name) == 0)
            return &option_table[i];
    return NULL;
}

static bool fail_unknown(const char *word, const char *name, struct error *error)
{
    struct suggestion suggestion = {.word = name};
    for (size_t i = 0; i < option_count; i++)
        suggestion_offer(&suggestion, option_table[i].name);
    if (suggestion.best)
        return fail_usage(error, "there is no option %s; did you mean --%s?", word, suggestion.best);
    return fail_usage(error, "there is no option %s; see --help, or put -- before a file of that name", word);
}

/* A later part starts with the first part's options, but not its files. */
static void begin_part(struct invocation *invocation)
{
    invocation->parts = make_room(invocation->parts, invocation->part_count, sizeof *invocation->parts);
    struct options *part = &invocation->parts[invocation->part_count++];
    *part = invocation->parts[0];
    part->words = NULL;
    part->word_count = 0;
    for (size_t i = 0; i < option_count; i++)
        option_value(&option_table[i], part)->own = false;
}

static bool set_value(const struct option *option, const char *text, struct value *value, struct error *error)
{
    if (option->argument && !text)
        return fail_usage(error, "--%s needs a value; write --%s %s", option->name, option->name,
                          option->argument);
    if (!option->argument && text)
        return fail_usage(error, "--%s takes no value; leave '=%s' out", option->name, text);
    value->number = true;
    if (text && !option->kind.parse(&option->kind, text, value, error))
        return fail_usage(error, "--%s: %s", option->name, error->text);
    value->text = text;
    value->given = value->own = true;
    return true;
}

/* Moves `next` past the option and its value. */
static bool take_option(char ***next, struct invocation *invocation, struct error *error)
{
    const char *word = *(*next)++;
    const char *spelling = strcmp(word, "-h") == 0 ? "--help" : strcmp(word, "-o") == 0 ? "--output" : word;
    char *text = make_text("%s", spelling + strspn(spelling, "-")), *name = strsep(&text, "=");
    const struct option *option = spelling[1] == '-' ? find_option(name) : NULL;
    const struct option *negated = strncmp(word, "--no-", 5) == 0 && !text ? find_option(name + 3) : NULL;
    struct options *part = &invocation->parts[invocation->part_count - 1];
    if (negated && !negated->argument && !negated->whole) {
        *option_value(negated, part) = (struct value){.given = true, .own = true};
        return true;
    }
    if (!option)
        return fail_unknown(word, name, error);
    if (option->argument && !text && **next && strncmp(**next, "--", 2) != 0)
        text = *(*next)++;
    if (!set_value(option, text, option_value(option, option->whole ? invocation->parts : part), error))
        return false;
    if (strcmp(name, "then") == 0 || strcmp(name, "with") == 0)
        begin_part(invocation);
    return true;
}

bool parse_arguments(char **arguments, struct invocation *invocation, struct error *error)
{
    *invocation = (struct invocation){0};
    begin_part(invocation);
    bool options_ended = false;
    while (*arguments) {
        struct options *part = &invocation->parts[invocation->part_count - 1];
        if (options_ended || arguments[0][0] != '-' || !arguments[0][1]) {
            part->words = make_room(part->words, part->word_count, sizeof *part->words);
            part->words[part->word_count++] = *arguments++;
        } else if (strcmp(*arguments, "--") == 0) {
            options_ended = true;
            arguments++;
        } else if (!take_option(&arguments, invocation, error)) {
            return false;
        }
    }
    return true;
}
