/* A controller that is powering down must be left alone, even by a daemon that has just started, so the
 * end of that silence is kept in a file of the state folder. Deadlines here are monotonic. */
#pragma once

#include "backends/backend.h"

/* Logs a failure, since the power-down goes ahead all the same. */
void standby_record(struct backend_host *host, int64_t silent_until);

/* 0 if the silence is over. Never more than `longest` from now, whatever has been done to the wall clock. */
int64_t standby_recall(const struct backend_host *host, int64_t longest);
