/* Stays with the session's runs until they end. */
#pragma once

#include "lib/error.h"

/* Tells the user that they have begun, or are armed, or will begin. */
void announce_runs(void);
/* Tells of underruns and early triggers, once for each run. It does not wait. */
void tell_warnings(void);
/* Returns at once with --detach. With `holds_last`, it goes on until interrupted if they all complete. */
bool follow_runs(bool holds_last, struct error *error);
/* Keeps the leases until interrupted, or returns at once with --detach. */
bool hold_until_interrupted(const char *what, struct error *error);
