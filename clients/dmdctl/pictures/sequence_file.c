/* After a first line of "Normal Mode", each line is a path, alone or followed by six settings. */
#include <string.h>
#include <strings.h>

#include "clients/dmdctl/memory.h"
#include "clients/dmdctl/pictures/paths.h"
#include "clients/dmdctl/pictures/sources.h"
#include "lib/capabilities.h"
#include "lib/model.h"
#include "lib/text.h"
#include "lib/units.h"

#define HEADING "Normal Mode"
#define SEPARATORS ",;\t" /* spreadsheets save with any of them */
#define MARGINS " \t\""
#define SETTING_COUNT 6
#define LINE_FORM "path,bits,exposure_us,dark_us,colour,trigger_in,trigger_out"
#define LONGEST_US UINT64_C(1000000000000)

/* Cuts any of `ends` from the end, and margins from both ends. */
static char *trim(char *text, const char *ends)
{
    size_t length = strlen(text);
    while (length > 0 && (strchr(MARGINS, text[length - 1]) || strchr(ends, text[length - 1])))
        text[--length] = '\0';
    return text + strspn(text, MARGINS);
}

bool is_sequence_file(const char *text)
{
    text += strspn(text, MARGINS SEPARATORS "\n");
    if (strncasecmp(text, HEADING, strlen(HEADING)) != 0)
        return false;
    text += strlen(HEADING);
    return strspn(text, MARGINS SEPARATORS) == strcspn(text, "\n");
}

static bool read_number(const char *name, const char *text, uint64_t least, uint64_t most, int64_t *number,
                        struct error *error)
{
    uint64_t value;
    if (!parse_count(text, least, most, &value, error))
        return fail_in(error, "%s", name);
    *number = (int64_t)value;
    return true;
}

static bool read_switch(const char *name, const char *text, int64_t *number, struct error *error)
{
    bool on;
    if (!parse_switch(text, &on, error))
        return fail(error, ERROR_INVALID, "%s: '%s' will not do; write 0 or 1", name, text);
    *number = on;
    return true;
}

static bool read_settings(char *const fields[SETTING_COUNT], struct step_settings *settings,
                          struct error *error)
{
    int64_t depth = 0;
    bool good = read_number("bits", fields[0], 1, MAX_DEPTH, &depth, error) &&
                read_number("exposure_us", fields[1], 0, LONGEST_US, &settings->exposure_ns, error) &&
                read_number("dark_us", fields[2], 0, LONGEST_US, &settings->dark_ns, error) &&
                read_number("colour", fields[3], 0, 7, &settings->lights, error) &&
                read_switch("trigger_in", fields[4], &settings->wait_for_trigger, error) &&
                read_switch("trigger_out", fields[5], &settings->trigger_out, error);
    settings->depth = (uint32_t)depth;
    settings->exposure_ns *= MICROSECOND;
    settings->dark_ns *= MICROSECOND;
    return good;
}

/* Cuts the settings from the end, since a path may have commas of its own. */
static bool cut_settings(char *line, char separator, char *fields[SETTING_COUNT])
{
    size_t count = 0;
    for (const char *at = line; (at = strchr(at, separator)); at++)
        count++;
    for (size_t i = SETTING_COUNT; count >= SETTING_COUNT && i-- > 0;) {
        char *cut = strrchr(line, separator);
        *cut = '\0';
        fields[i] = trim(cut + 1, "");
    }
    return count >= SETTING_COUNT;
}

static bool fail_no_file(const char *written, struct error *error)
{
    bool accented = false;
    for (const char *letter = written; *letter; letter++)
        accented |= *letter & 0x80;
    if (!text_is_utf8(written))
        return fail(error, ERROR_INVALID,
                    "the path has characters in another encoding; save the sequence file as UTF-8");
    return fail(error, ERROR_NOT_FOUND,
                "there is no file '%s'; give its path from the sequence file's folder%s", written,
                accented
                    ? ", and copy the name from there, since accents and spaces that look alike can differ"
                    : "");
}

static bool add_line(struct sources *sources, struct path_finder *finder, char *line, struct error *error)
{
    char *fields[SETTING_COUNT];
    struct step_settings *settings = NULL;
    for (const char *separator = "\t;,"; *separator && !settings; separator++)
        if (cut_settings(line, *separator, fields))
            settings = allocate(1, sizeof *settings);
    const char *written = trim(line, ""), *path = path_find(finder, written);
    if (!path && finder->met_twins)
        return fail(error, ERROR_INVALID,
                    "'%s' could be any of several files that differ only in letter case; write it exactly",
                    written);
    if (!path && strpbrk(written, SEPARATORS))
        return fail(error, ERROR_INVALID,
                    "it has the wrong number of fields; write a path alone, or " LINE_FORM);
    if (settings && !read_settings(fields, settings, error))
        return false;
    if (!*written || !path)
        return fail_no_file(written, error);
    sources_add(sources, (struct source){.path = path, .settings = settings});
    return true;
}

static bool add_lines(struct sources *sources, struct path_finder *finder, char *text, struct error *error)
{
    size_t before = sources->count;
    bool past_heading = false;
    for (size_t number = 1; text; number++) {
        char *line = trim(strsep(&text, "\n"), SEPARATORS);
        if (*line && past_heading && !add_line(sources, finder, line, error))
            return fail_in(error, "line %zu", number);
        if (sources->count > MAX_STEPS)
            return fail(error, ERROR_LIMIT, "it lists over %d pictures; split it into several", MAX_STEPS);
        past_heading |= *line != '\0';
    }
    return sources->count > before ||
           fail(error, ERROR_INVALID, "the sequence file lists no pictures; add lines of " LINE_FORM);
}

bool sources_add_sequence_file(struct sources *sources, const char *path, char *text, struct error *error)
{
    const char *slash = strrchr(path, '/');
    struct path_finder finder = {.folder = make_text("%.*s", slash ? (int)(slash + 1 - path) : 0, path)};
    bool added = add_lines(sources, &finder, text, error);
    path_finder_release(&finder);
    return added;
}
