/* What the daemon tells systemd. Without systemd, these do nothing. */
#pragma once

#include "daemon/server.h"

struct supervisor {
    struct server *server;
    uv_timer_t timer;
    int64_t watchdog_ns;
    bool starving;
    char status[512];
};

/* Begins to feed the watchdog, if there is one. */
void supervisor_start(struct supervisor *supervisor, struct server *server);
void supervisor_close(struct supervisor *supervisor);

/* Sends each device's state, if any has changed, and `news` such as "READY=1" unless that is NULL. */
void supervisor_report(struct supervisor *supervisor, const char *news);
