/* Clients' keys. The loop has them all in memory, so that admitting a client never waits for the disk. */
#pragma once

#include "daemon/state/authority.h"
#include "daemon/state/database.h"
#include "lib/names.h"
#include "lib/text.h"

/* The values are those of Role in proto/dmdd.proto. Each can do all that the one before can. */
enum role { ROLE_NONE, ROLE_OBSERVER, ROLE_OPERATOR, ROLE_ADMIN };

struct key {
    char name[NAME_SIZE];
    enum role role;
    uint8_t fingerprint[FINGERPRINT_SIZE];
    int64_t created_at, revoked_at;
};

struct keys {
    struct key *all;
    size_t count;
};

bool keys_load(struct keys *keys, sqlite3 *database, struct error *error);
void keys_release(struct keys *keys);
bool keys_remember(struct keys *keys, const struct key *key, struct error *error);

/* These give NULL if there is none. A result lasts until the next keys_remember. */
struct key *keys_find(const struct keys *keys, const uint8_t fingerprint[FINGERPRINT_SIZE]);
struct key *keys_find_in_force(const struct keys *keys, const char *name);

/* Adds the key to the database, or records its revocation. */
bool key_write(const struct key *key, sqlite3 *database, struct error *error);
