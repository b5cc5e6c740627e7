/* Finds a file by a path that was written on Windows, with backslashes, and where letter case means nothing.
 */
#pragma once

#include <stdbool.h>

struct path_finder {
    const char *folder;       /* where relative paths start: empty, or ending with a slash */
    struct listing *listings; /* of the folders that it has had to search */
    void *answers;            /* a search tree, since a sequence may name one file a million times */
    bool met_twins;           /* files whose names differ only in letter case */
};

/* NULL if there is no such file, or if several differ from it only in letter case. */
const char *path_find(struct path_finder *finder, const char *written);
void path_finder_release(struct path_finder *finder);
