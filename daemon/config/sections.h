/* What the kinds of section have in common. */
#pragma once

#include "daemon/config/config.h"
#include "daemon/config/ini_file.h"

/* For naming the alternatives to a key that is not known. */
struct known_keys {
    struct suggestion suggestion;
    char list[400];
};

/* Whether this is the key being looked for, which is `known->suggestion.word`. If not, it is noted. */
bool key_is(struct known_keys *known, const char *key);
void complain_of_unknown_key(struct ini_file *file, const struct ini_entry *entry,
                             const struct known_keys *known);

void read_device_section(struct config *config, struct ini_file *file, const struct ini_section *section,
                         const char *name);
