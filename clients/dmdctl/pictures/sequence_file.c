/* After a first line of "Normal Mode", each line is a path, alone or followed by six settings. */
#include <dirent.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "clients/dmdctl/memory.h"
#include "clients/dmdctl/pictures/sources.h"
#include "lib/model.h"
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

/* `folder` ends with a slash. The files come from Windows, where letter case means nothing. */
static const char *find_entry(const char *folder, const char *name)
{
    const char *exact = make_text("%s%s", folder, name), *found = NULL;
    DIR *entries = access(exact, F_OK) == 0 ? NULL : opendir(*folder ? folder : ".");
    size_t matches = 0;
    for (struct dirent *entry; entries && (entry = readdir(entries));)
        if (strcasecmp(entry->d_name, name) == 0 && matches++ == 0)
            found = make_text("%s%s", folder, entry->d_name);
    if (entries)
        closedir(entries);
    return matches == 1 ? found : exact;
}

static const char *resolve(const char *folder, const char *written)
{
    char *rest = make_text("%s", written);
    const char *path = *rest == '/' ? "/" : folder;
    while (rest) {
        const char *name = strsep(&rest, "/\\");
        if (*name)
            path = make_text("%s%s", find_entry(path, name), rest ? "/" : "");
    }
    return path;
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

static bool add_line(struct sources *sources, const char *folder, char *line, struct error *error)
{
    char *fields[SETTING_COUNT];
    struct step_settings *settings = NULL;
    for (const char *separator = "\t;,"; *separator && !settings; separator++)
        if (cut_settings(line, *separator, fields))
            settings = allocate(1, sizeof *settings);
    const char *written = trim(line, ""), *path = resolve(folder, written);
    if (access(path, F_OK) != 0 && strpbrk(written, SEPARATORS))
        return fail(error, ERROR_INVALID,
                    "it has the wrong number of fields; write a path alone, or " LINE_FORM);
    if (settings && !read_settings(fields, settings, error))
        return false;
    if (!*written || access(path, F_OK) != 0)
        return fail(error, ERROR_NOT_FOUND,
                    "there is no file '%s'; give its path from the sequence file's folder", written);
    sources_add(sources, (struct source){.path = path, .settings = settings});
    return true;
}

bool sources_add_sequence_file(struct sources *sources, const char *path, char *text, struct error *error)
{
    const char *slash = strrchr(path, '/');
    const char *folder = make_text("%.*s", slash ? (int)(slash + 1 - path) : 0, path);
    size_t before = sources->count;
    bool past_heading = false;
    for (size_t number = 1; text; number++) {
        char *line = trim(strsep(&text, "\n"), SEPARATORS);
        if (*line && past_heading && !add_line(sources, folder, line, error))
            return fail_in(error, "line %zu", number);
        past_heading |= *line != '\0';
    }
    return sources->count > before ||
           fail(error, ERROR_INVALID, "the sequence file lists no pictures; add lines of " LINE_FORM);
}
