/* What the kinds of section have in common. */
#pragma once

#include "daemon/config/config.h"
#include "daemon/config/ini_file.h"

/* For naming the alternatives to a key that is not known. */
struct known_keys {
    struct suggestion suggestion;
    char list[520];
};

/* Whether this is the key being looked for, which is `known->suggestion.word`. If not, it is noted. */
bool key_is(struct known_keys *known, const char *key);
void complain_of_unknown_key(struct ini_file *file, const struct ini_entry *entry,
                             const struct known_keys *known);

void read_device_section(struct config *config, struct ini_file *file, const struct ini_section *section,
                         const char *name);

bool read_duration_within(const char *value, int64_t least, int64_t most, int64_t *duration,
                          struct error *error);

struct care_settings default_care_settings(void);
/* False with no error if the key is not one of these. `model` is NULL if that is wrong too. */
bool read_care_key(struct care_settings *care, const struct model *model, struct known_keys *known,
                   const char *value, struct error *error);
/* Whether they make sense together. */
bool check_care_settings(const struct device_config *device, struct error *error);
