#pragma once

#include "daemon/config/config.h"

/* Runs the daemon until a signal stops it. Returns the exit status. `trace` may be NULL. */
int serve(struct config *config, FILE *trace);
