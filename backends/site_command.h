/* A program that the site's configuration names, such as one that closes a shutter. No shell is involved. */
#pragma once

#include "lib/error.h"

#define SITE_COMMAND_TIMEOUT (5 * SECOND)

struct site_command {
    char words[1024]; /* each ends with a NUL */
    size_t count;     /* 0 if there is no command */
};

/* Splits at spaces, except within quotes. The program needs its full path. */
bool site_command_parse(struct site_command *command, const char *line, struct error *error);

/* Waits for it, with DMDD_DEVICE and DMDD_CAUSE in its environment, and calls `tick` (unless NULL) meanwhile.
 * It fails unless the program exits with 0 in time; one that does not is killed. */
bool site_command_run(const struct site_command *command, const char *device, const char *cause,
                      void (*tick)(void *context), void *context, struct error *error);
