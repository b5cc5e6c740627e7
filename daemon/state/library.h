/* What users have saved by name, in the database. A pattern is kept once, for as long as any name uses it. */
#pragma once

#include "daemon/state/database.h"
#include "lib/pattern.h"
#include "lib/text.h"
#include "lib/wire/bytes.h"

struct library_entry {
    char name[NAME_SIZE], kind[16], saved_by[NAME_SIZE];
    int64_t saved_at;
    uint32_t pattern_count;
    uint64_t pattern_bytes;
};

/* All or nothing. It works out the entry's pattern count and bytes itself. */
bool library_save(sqlite3 *database, const struct library_entry *entry, struct blob message,
                  struct pattern *const *patterns, size_t count, bool replace, struct error *error);
bool library_delete(sqlite3 *database, const char *name, struct error *error);

/* Adds a struct library_entry for each name, in order. */
bool library_list(sqlite3 *database, struct bytes *entries, struct error *error);

struct pattern_listing {
    uint8_t id[PATTERN_ID_SIZE];
    uint64_t bytes;
};

/* Gives the saved message, and a struct pattern_listing for each pattern that it uses. */
bool library_read(sqlite3 *database, const char *name, struct bytes *message, struct bytes *listings,
                  struct error *error);

/* Checks it against its id, so that a damaged file never reaches the mirrors. */
struct pattern *library_read_pattern(sqlite3 *database, const uint8_t id[PATTERN_ID_SIZE],
                                     struct error *error);
