#include "clients/dmdctl/pictures/paths.h"

#include <dirent.h>
#include <limits.h>
#include <locale.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <wchar.h>
#include <wctype.h>

#include "clients/dmdctl/memory.h"

struct answer {
    const char *written, *path;
};

struct folded_name {
    const char *name;
    const wchar_t *folded;
};

/* A folder is read and sorted once, or a long sequence would take the square of its length. */
struct listing {
    struct listing *next;
    const char *folder;
    struct folded_name *entries;
    size_t count;
};

/* In lower case, accents too, whatever the user's locale is. A name that is not UTF-8 is taken as bytes. */
static const wchar_t *fold(const char *name)
{
    static locale_t utf8;
    if (!utf8)
        utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);
    locale_t before = uselocale(utf8);
    size_t size = strlen(name) + 1;
    wchar_t *folded = allocate(size, sizeof *folded);
    if (mbstowcs(folded, name, size) == (size_t)-1)
        for (size_t i = 0; i < size; i++)
            folded[i] = name[i] & 0x80 ? 0xDC00 + (unsigned char)name[i] : name[i] & 0x7F;
    for (wchar_t *letter = folded; *letter; letter++)
        *letter = (wchar_t)towlower((wint_t)*letter);
    uselocale(before);
    return folded;
}

static int compare_entries(const void *a, const void *b)
{
    return wcscmp(((const struct folded_name *)a)->folded, ((const struct folded_name *)b)->folded);
}

static void read_listing(struct listing *listing)
{
    DIR *folder = opendir(*listing->folder ? listing->folder : ".");
    if (!folder)
        return;
    for (struct dirent *found; (found = readdir(folder));) {
        listing->entries = make_room(listing->entries, listing->count, sizeof *listing->entries);
        listing->entries[listing->count++] =
            (struct folded_name){make_text("%s", found->d_name), fold(found->d_name)};
    }
    closedir(folder);
    if (listing->count)
        qsort(listing->entries, listing->count, sizeof *listing->entries, compare_entries);
}

static const struct listing *listing_of(struct path_finder *finder, const char *folder)
{
    for (const struct listing *known = finder->listings; known; known = known->next)
        if (strcmp(known->folder, folder) == 0)
            return known;
    struct listing *listing = allocate(1, sizeof *listing);
    *listing = (struct listing){.next = finder->listings, .folder = make_text("%s", folder)};
    read_listing(listing);
    return finder->listings = listing;
}

static const char *only_match(struct path_finder *finder, const char *folder, const char *name)
{
    const struct listing *listing = listing_of(finder, folder);
    const struct folded_name wanted = {name, fold(name)}, *first = listing->entries;
    const struct folded_name *match =
        first ? bsearch(&wanted, first, listing->count, sizeof wanted, compare_entries) : NULL;
    bool alone = match && (match == first || compare_entries(match - 1, match) != 0) &&
                 (match + 1 == first + listing->count || compare_entries(match + 1, match) != 0);
    finder->met_twins |= match && !alone;
    return alone ? match->name : NULL;
}

static bool append(char path[PATH_MAX], size_t at, const char *name, bool is_folder)
{
    return (size_t)snprintf(path + at, PATH_MAX - at, "%s%s", name, is_folder ? "/" : "") < PATH_MAX - at;
}

static const char *walk(struct path_finder *finder, char *rest)
{
    char path[PATH_MAX];
    bool there = append(path, 0, *rest == '/' ? "/" : finder->folder, false);
    while (there && rest) {
        const char *name = strsep(&rest, "/\\");
        size_t end = strlen(path);
        if (!*name || (append(path, end, name, rest) && access(path, F_OK) == 0))
            continue;
        path[end] = '\0';
        name = only_match(finder, path, name);
        there = name && append(path, end, name, rest);
    }
    return there && access(path, F_OK) == 0 ? make_text("%s", path) : NULL;
}

static int compare_answers(const void *a, const void *b)
{
    return strcmp(((const struct answer *)a)->written, ((const struct answer *)b)->written);
}

const char *path_find(struct path_finder *finder, const char *written)
{
    struct answer **known = tfind(&(struct answer){written, NULL}, &finder->answers, compare_answers);
    if (known)
        return (*known)->path;
    struct answer *answer = allocate(1, sizeof *answer);
    *answer = (struct answer){make_text("%s", written), walk(finder, make_text("%s", written))};
    tsearch(answer, &finder->answers, compare_answers); /* if there is no memory, it is looked up again */
    return answer->path;
}

static void leave_answer(void *answer)
{
    (void)answer;
}

void path_finder_release(struct path_finder *finder)
{
    tdestroy(finder->answers, leave_answer);
}
