/* An INI file as sections of entries, each with its line. */
#pragma once

#include <sys/queue.h>

#include "lib/base.h"

struct ini_entry {
    STAILQ_ENTRY(ini_entry) link;
    int line;
    const char *value;
    char key[]; /* in lower case */
};

struct ini_section {
    STAILQ_ENTRY(ini_section) link;
    int line;
    STAILQ_HEAD(, ini_entry) entries;
    char title[]; /* in lower case */
};

struct ini_file {
    const char *path;
    STAILQ_HEAD(, ini_section) sections;
    unsigned mistakes;
};

/* Takes UTF-8 or UTF-16, with any line ends. Release it even after mistakes. */
void ini_file_read(struct ini_file *file, const char *path);
void ini_file_release(struct ini_file *file);

/* Logs and counts a mistake. Line 0 means the file as a whole. */
void ini_file_complain(struct ini_file *file, int line, const char *format, ...) PRINTF_LIKE(3);

const struct ini_entry *ini_section_find(const struct ini_section *section, const char *key);
