/* What the host is about to do, as the system bus tells it. */
#pragma once

#include <systemd/sd-bus.h>

#include "daemon/server.h"

/* Holds a delay lock from logind, and gives it up only once the mirrors are parked. */
struct sleep_guard {
    struct server *server;
    sd_bus *bus; /* NULL if there is none */
    uv_poll_t poll;
    int poll_fd; /* a copy, since the bus closes its own whenever it fails */
    int lock_fd;
};

void sleep_guard_start(struct sleep_guard *guard, struct server *server);
/* To be called when a device has changed its state. */
void sleep_guard_check(struct sleep_guard *guard);
void sleep_guard_close(struct sleep_guard *guard);

/* Whether systemd is shutting down or rebooting. It waits for the answer. */
bool host_is_shutting_down(void);
